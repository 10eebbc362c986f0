# Evaluate many permutations, across SIMD lanes and OpenMP threads.
# It needs layered.pxi.

from cython.parallel cimport prange, threadid
from libc.stdint cimport uint64_t

from rhfs._native.paper.moves cimport random_move
from rhfs._native.shop.rng cimport new_stream
from rhfs._native.shop.vector cimport has_fast_gathers

cdef enum:
    # Operations, in every lane, that make it worth waking another thread: about 20 microseconds.
    THREAD_GRAIN = 500
    # Where the setups outgrow the cache, so many batches take turns with those of each step.
    MOST_TURNS = 8

cdef bint FAST_GATHERS = has_fast_gathers()  # Asked once, since it is slow in a virtual machine.


cdef class Evaluator:
    """A shop and scratch for each thread. Use it from one Python thread at a time."""

    cdef Grid shop
    cdef int threads
    cdef readonly int turns
    cdef public bint gathers  # It changes only the speed.
    cdef uint8_t[:, ::1] scratch
    cdef int[:, ::1] lists  # [thread, lane * jobs]: permutations that the thread is building.

    def __init__(self, Grid shop, int threads):
        self.shop, self.threads, self.turns, self.gathers = shop, threads, 1, FAST_GATHERS
        if shop.tables.options & DENSE_SETUPS and shop.tables.column_size > SHORT_COLUMN:
            self.turns = MOST_TURNS
        size = threads * self.turns * batch_bytes(&shop.tables)
        self.scratch = allocate(size, np.uint8).reshape(threads * self.turns, -1)
        size = threads * padded(self.turns * LANES * shop.tables.jobs * sizeof(int))
        self.lists = allocate(size // sizeof(int), np.intc).reshape(threads, -1)

    cdef int share_of(self, Py_ssize_t count) noexcept nogil:
        """How many of so many sequences a thread takes at a time."""
        return LANES * max(1, min(self.turns, count // (LANES * self.threads)))

    cdef int team_for(self, Py_ssize_t batches) noexcept nogil:
        """How many threads share so many batches."""
        return max(1, min(self.threads, batches, batches * self.shop.operations // THREAD_GRAIN))

    cdef void evaluate_batch(
        self, int thread, const int* sequences, int size, Py_ssize_t count, Point* points,
        Plan* plan,
    ) noexcept nogil:
        """Evaluate `count` consecutive sequences, which must fit the lanes of a thread's turns."""
        cdef const Tables* shop = &self.shop.tables
        cdef Batch[MOST_TURNS] batches
        cdef Batch* batch
        cdef Tallies outcome
        cdef int turn, lane, turns = (count + LANES - 1) // LANES
        for turn in range(turns):
            batch = &batches[turn]
            batch[0] = batch_at(shop, &self.scratch[thread * self.turns + turn, 0])
            batch.size, batch.is_last, batch.gathers = size, turn == turns - 1, self.gathers
            for lane in range(LANES):
                load_lane(shop, batch, lane, sequences + min(turn * LANES + lane, count - 1) * size)
        decode_layered(shop, batches, plan)
        for turn in range(turns):
            batch = &batches[turn]
            if size < shop.jobs:
                complete_listed(shop, batch[0])
                tally_jobs(shop, batch.completion, &outcome)
            else:
                measure(shop, batch.completion, &outcome)
            for lane in range(min(<Py_ssize_t>LANES, count - turn * LANES)):
                points[turn * LANES + lane] = point_in(shop, &outcome, lane)

    def evaluate(self, const int[:, ::1] sequences, double[:, ::1] completions=None):
        """[k, 2] makespan and criterion of [k, size] sequences, in which no job is repeated.

        It also fills in any [k, jobs] `completions`, with -inf for the jobs that are left out.
        """
        cdef Py_ssize_t count = sequences.shape[0], first
        cdef int size = sequences.shape[1]
        pairs_array = np.empty((count, 2))
        cdef double[:, ::1] pairs = pairs_array
        cdef bint copies = completions is not None
        if 0 < count <= LANES and not copies:  # SA's case, where even a team of one is in the way.
            with nogil:
                self.evaluate_batch(0, &sequences[0, 0], size, count, <Point*>&pairs[0, 0], NULL)
            return pairs_array
        cdef Py_ssize_t share = self.share_of(count), taken
        cdef int team = self.team_for((count + LANES - 1) // LANES)
        for first in prange(0, count, share, nogil=True, schedule="dynamic", num_threads=team):
            taken = min(share, count - first)
            self.evaluate_batch(
                threadid(), &sequences[first, 0], size, taken, <Point*>&pairs[first, 0], NULL
            )
            if copies:
                self.copy_completions(threadid(), taken, &completions[first, 0])
        return pairs_array

    cdef void copy_completions(self, int thread, Py_ssize_t count, double* rows) noexcept nogil:
        cdef const Tables* shop = &self.shop.tables
        cdef Batch batch
        cdef int row, job
        for row in range(count):
            batch = batch_at(shop, &self.scratch[thread * self.turns + row // LANES, 0])
            for job in range(shop.jobs):
                rows[row * shop.jobs + job] = lane_of(&batch.completion[job], row % LANES)

    def plan(self, const int[::1] permutation):
        """[operation, 2] operation and machine, in the order that the decoder places them."""
        tasks_array = np.empty((self.shop.operations, 2), np.intc)
        cdef int[:, ::1] tasks = tasks_array
        cdef Plan plan = Plan(<Task*>&tasks[0, 0], 0)
        cdef Point point
        with nogil:
            self.evaluate_batch(0, &permutation[0], permutation.shape[0], 1, &point, &plan)
        return tasks_array


cdef void complete_listed(const Tables* shop, Batch batch) noexcept nogil:
    """Set the completions of a decoded list that leaves jobs out, and -inf for those."""
    cdef int position, lane, job
    cdef double end
    for job in range(shop.jobs):
        batch.completion[job] = splat(-INFINITY)
    for position in range(batch.size):
        for lane in range(LANES):
            job = (<lane_int*>&batch.job[position])[lane]
            end = lane_of(&batch.ready[position], lane)
            if shop.options & TAILS:
                end = end_in_real_time(shop.shared_hours, end, DOUBLE_ERROR) + shop.tail[job]
            (<real*>&batch.completion[job])[lane] = end


def neighbours(
    const int[::1] permutation, const uint8_t[::1] moves, uint64_t seed, uint64_t first, int count
):
    """[count, jobs]: a copy after one random move, for each number from `first` on.

    The `moves` take turns: swap (0), shift (1) or inversion (2).
    """
    moved_array = np.empty((count, permutation.shape[0]), np.intc)
    cdef int[:, ::1] moved = moved_array
    cdef int row, move, jobs = permutation.shape[0]
    with nogil:
        for row in range(count):
            move = moves[(first + row) % moves.shape[0]]
            memcpy(&moved[row, 0], &permutation[0], jobs * sizeof(int))
            random_move(&moved[row, 0], jobs, move, new_stream(seed, first + row))
    return moved_array
