# An evolution strategy over a few numbers whose cost is partly luck, since a small change of them
# reshuffles a whole plan. Mutants come from the mean of the best recent tries, not the best ever.
# The more tries it remembers, the less it follows luck, and the longer it takes.
# It needs floats.pxi.

cdef enum:
    FEWEST_REMEMBERED = 20
    TRIES_FOR_A_PARENT = 6  # So the best sixth make the mean.

cdef double MUTATED = 0.4  # The share of the numbers that a mutant changes.
cdef double BOLDER = 0.15  # How much farther it strays for each doubling of the tuners that pool.
cdef double FARTHEST_NUMBER = 8  # Its exponential must leave keys finite.


@cython.final
cdef class Tuner:
    cdef char apart[ALIGNMENT]
    cdef const float[:, ::1] starts  # To try as they are, before any mutant.
    cdef const float[::1] spread
    cdef float[::1] centre
    # The recent tries, as a ring: their numbers, their costs, and how many of them are better.
    cdef float[:, ::1] tried
    cdef double[::1] costs
    cdef int[::1] ranks
    cdef int remembered
    cdef long long tries, pooled  # So far, and up to the last meeting.
    cdef double boldness

    def __init__(self, starts, spread, int remembered=FEWEST_REMEMBERED):
        self.starts, self.spread, self.centre = starts, spread, np.array(starts[0])
        self.remembered = remembered = max(remembered, <int>FEWEST_REMEMBERED)
        self.boldness = 1
        self.tried = allocate_rows(remembered, len(spread), np.float32)
        self.costs, self.ranks = allocate(remembered, np.float64), allocate(remembered, np.intc)

    cdef const float* propose(self, uint64_t* stream, double progress) noexcept nogil:
        cdef double reach = 0.7 * self.boldness * pow(0.4, progress)
        cdef float* numbers = &self.tried[self.tries % self.remembered, 0]
        cdef int at
        for at in range(self.centre.shape[0]):
            numbers[at] = self.centre[at]
            if self.tries < self.starts.shape[0]:
                numbers[at] = self.starts[self.tries, at]
            elif chance(stream, MUTATED):
                numbers[at] += reach * self.spread[at] * bell(stream)
                numbers[at] = min(max(numbers[at], -FARTHEST_NUMBER), FARTHEST_NUMBER)
        return numbers

    cdef void learn(self, double cost) noexcept nogil:
        """From what the last proposal has cost."""
        cdef int own = self.tries % self.remembered, known = min(self.tries + 1, self.remembered)
        cdef int slot, at, rank = 0, parents = 1 + known // TRIES_FOR_A_PARENT
        for slot in range(known):
            if slot != own:
                if self.tries >= self.remembered:
                    self.ranks[slot] -= self.ranks[slot] > self.ranks[own]
                self.ranks[slot] += self.costs[slot] > cost
                rank += self.costs[slot] <= cost
        self.costs[own], self.ranks[own], self.tries = cost, rank, self.tries + 1
        self.centre[:] = 0
        for slot in range(known):
            for at in range(self.centre.shape[0] if self.ranks[slot] < parents else 0):
                self.centre[at] += self.tried[slot, at] / parents

    cdef void follow(self, Tuner leader) noexcept nogil:
        """It must remember as many."""
        copy_floats(self.centre, leader.centre)
        memcpy(&self.tried[0, 0], &leader.tried[0, 0], self.remembered * self.tried.strides[0])
        memcpy(&self.costs[0], &leader.costs[0], self.remembered * sizeof(double))
        memcpy(&self.ranks[0], &leader.ranks[0], self.remembered * sizeof(int))
        self.tries, self.pooled = leader.tries, leader.pooled


cdef void pool_tuners(list tuners) except *:
    """Move each to the mean of the best of everyone's latest tries.

    The more tries go into that mean, the less it follows luck, and the farther mutants may stray.
    """
    cdef Tuner tuner
    numbers, costs = [], []
    for tuner in tuners:
        latest = max(tuner.tries - tuner.pooled, tuner.remembered // len(tuners))
        latest = min(max(latest, 1), tuner.remembered, tuner.tries)
        slots = np.arange(tuner.tries - latest, tuner.tries) % tuner.remembered
        numbers.append(np.asarray(tuner.tried)[slots, :tuner.centre.shape[0]])
        costs.append(np.asarray(tuner.costs)[slots])
    ranked = np.concatenate(numbers)[np.argsort(np.concatenate(costs), kind="stable")]
    if not len(ranked):
        return
    centre = ranked[:1 + len(ranked) // TRIES_FOR_A_PARENT].mean(axis=0)
    for tuner in tuners:
        np.asarray(tuner.tried)[:, :len(centre)] += centre - tuner.centre
        np.asarray(tuner.centre)[:] = centre
        tuner.pooled, tuner.boldness = tuner.tries, 1 + BOLDER * np.log2(len(tuners))
