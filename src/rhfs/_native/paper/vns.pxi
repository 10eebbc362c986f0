# VNS-PA (Section 4.2), as a machine that can be paused between any two evaluations.
# It needs archive.pxi, provisions.pxi and evaluation.pxi.

from rhfs._native.paper.moves cimport INVERSION, SWAP

cdef enum:
    # Steps in a row to neighbours that only tie. Among identical jobs they would never end.
    MOST_TIES = 100


cdef inline bint are_equal(Point one, Point other) noexcept nogil:
    return one.makespan == other.makespan and one.criterion == other.criterion


@cython.final
cdef class VnsSearch(Evaluator):
    cdef Preferences preferences
    cdef int threshold
    cdef uint64_t seed
    cdef Py_ssize_t max_it

    cdef int[::1] current
    cdef int move, ties
    cdef readonly Py_ssize_t iteration
    cdef readonly Point ideal
    cdef Archive archive
    cdef double[:, ::1] accepted  # [k, 2]; the last row in use is the current solution.
    cdef Py_ssize_t accepted_count

    cdef double[:, ::1] candidates  # [neighbour, 2], of the step under way.
    cdef int[::1] more  # [neighbour]: what the provisions of the user's add to its Z.
    cdef object own_scores
    cdef Py_ssize_t drawn
    cdef uint64_t first_stream  # Each neighbour has its own stream, so threads change nothing.

    def __init__(
        self, Grid shop, int threads, const int[::1] initial, uint64_t seed,
        Preferences preferences, int threshold, Py_ssize_t neighbours, Py_ssize_t max_it,
        own_scores=None,
    ):
        """`own_scores` takes a step's candidates, current and ideal pairs, and gives `more`."""
        super().__init__(shop, threads)
        self.preferences, self.threshold, self.max_it = preferences, threshold, max_it
        self.seed, self.own_scores, self.more = seed, own_scores, np.zeros(neighbours, np.intc)
        self.current = np.array(initial)
        self.candidates = np.empty((neighbours, 2))
        self.accepted = np.empty((1, 2))
        self.archive.width = initial.shape[0]
        self.evaluate_batch(0, &self.current[0], initial.shape[0], 1, &self.ideal, NULL)
        self.accept(self.ideal)

    def __dealloc__(self):
        free(self.archive.entries)

    def advance(self, Py_ssize_t allowed):
        """Make up to `allowed` evaluations, and return how many were made."""
        cdef Py_ssize_t neighbours = self.candidates.shape[0], made = 0, count
        cdef Py_ssize_t needed = self.accepted_count + allowed // neighbours + 2
        if needed > self.accepted.shape[0]:
            self.accepted = np.resize(self.accepted, (2 * needed, 2))
        cdef bint asks = self.own_scores is not None
        with nogil:
            while made < allowed and self.iteration < self.max_it:
                count = min(neighbours - self.drawn, allowed - made)
                self.draw(count)
                made += count
                if self.drawn == neighbours and asks:
                    with gil:
                        self.finish()
                elif self.drawn == neighbours:
                    self.decide()
        return made

    def finish(self):
        """Decide the step under way, among the neighbours that it has drawn."""
        if not self.drawn:
            return
        if self.own_scores is not None:
            pairs = np.array(self.candidates[:self.drawn])
            current = np.array(self.accepted[self.accepted_count - 1])
            ideal = np.minimum((self.ideal.makespan, self.ideal.criterion), pairs.min(axis=0))
            np.asarray(self.more)[:self.drawn] = self.own_scores(pairs, current, ideal)
        self.decide()

    def history(self):
        """[k, 2]: the paper's archive, which is every accepted pair in order."""
        return np.array(self.accepted[:self.accepted_count])

    def front(self):
        """The non-dominated part of the archive: [k, 2] pairs and [k, jobs] permutations."""
        return archive_arrays(&self.archive)

    cdef void draw(self, Py_ssize_t count) noexcept nogil:
        """Step 1: generate and evaluate the next neighbours."""
        cdef Py_ssize_t first, stop = self.drawn + count, share = self.share_of(count)
        for first in prange(
            self.drawn, stop, share, schedule="dynamic",
            num_threads=self.team_for((count + LANES - 1) // LANES),
        ):
            self.draw_batch(threadid(), first, min(share, stop - first))
        self.drawn = stop

    cdef void draw_batch(self, int thread, Py_ssize_t first, int count) noexcept nogil:
        cdef int lane, jobs = self.current.shape[0]
        cdef int* lists = &self.lists[thread, 0]
        for lane in range(count):
            memcpy(lists + lane * jobs, &self.current[0], jobs * sizeof(int))
            self.apply_move(lists + lane * jobs, first + lane)
        self.evaluate_batch(thread, lists, jobs, count, <Point*>&self.candidates[first, 0], NULL)

    cdef void apply_move(self, int* permutation, Py_ssize_t neighbour) noexcept nogil:
        cdef uint64_t stream = new_stream(self.seed, self.first_stream + neighbour)
        random_move(permutation, self.current.shape[0], self.move, stream)

    cdef void decide(self) noexcept nogil:
        """Steps 2 and 3: score the neighbours, then move to the best or change neighbourhood."""
        cdef const Point* points = <const Point*>&self.candidates[0, 0]
        cdef Point current = (<const Point*>&self.accepted[self.accepted_count - 1, 0])[0]
        cdef Py_ssize_t neighbour, winner = -1
        cdef int value, best = self.threshold - 1, most = 7 if self.own_scores is None else NONE
        cdef bint may_tie = self.preferences.ties and self.ties < MOST_TIES
        for neighbour in range(self.drawn):
            self.ideal.makespan = min(self.ideal.makespan, points[neighbour].makespan)
            self.ideal.criterion = min(self.ideal.criterion, points[neighbour].criterion)
        cdef Standard standard = standard_of(current, self.ideal, &self.preferences)
        for neighbour in range(self.drawn):
            value = self.more[neighbour]
            value += score(points[neighbour], &standard, &self.preferences, best + 1 - value)
            if value > best and (
                may_tie and are_equal(points[neighbour], current)
                or not self.was_accepted(points[neighbour])
            ):
                winner, best = neighbour, value
                if best == most:
                    break
        self.ties = self.ties + 1 if winner >= 0 and are_equal(points[winner], current) else 0
        if winner >= 0:
            self.apply_move(&self.current[0], winner)
            self.accept(points[winner])
        elif self.move < INVERSION:
            self.move += 1
        else:
            self.move = SWAP
            self.iteration += 1
        self.first_stream += self.drawn
        self.drawn = 0

    cdef bint was_accepted(self, Point point) noexcept nogil:
        """The cycle guard: two pairs can each score 4 or more against the other."""
        cdef Py_ssize_t row
        for row in range(self.accepted_count - 1, -1, -1):
            if are_equal((<const Point*>&self.accepted[row, 0])[0], point):
                return True
        return False

    cdef void accept(self, Point point) noexcept nogil:
        self.accepted[self.accepted_count, 0] = point.makespan
        self.accepted[self.accepted_count, 1] = point.criterion
        self.accepted_count += 1
        insert(&self.archive, point, &self.current[0])
