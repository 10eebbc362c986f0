# Evaluate many permutations, across SIMD lanes and OpenMP threads.

from cython.parallel cimport prange, threadid
from libc.stdint cimport uint64_t

from rhfs._native.paper.moves cimport random_move
from rhfs._native.shop.rng cimport new_stream

cdef enum:
    # Operations, in every lane, that make it worth waking another thread: about 20 microseconds.
    THREAD_GRAIN = 500


cdef class Evaluator:
    """A shop and scratch for each thread. Use it from one Python thread at a time."""

    cdef Grid shop
    cdef int threads
    cdef uint8_t[:, ::1] scratch
    cdef int[:, ::1] lists  # [thread, lane * jobs]: permutations that the thread is building.

    def __init__(self, Grid shop, int threads):
        cdef Py_ssize_t list_size = padded(LANES * shop.tables.jobs * sizeof(int)) // sizeof(int)
        self.shop = shop
        self.threads = threads
        self.scratch = allocate(threads * batch_bytes(&shop.tables), np.uint8).reshape(threads, -1)
        self.lists = allocate(threads * list_size, np.intc).reshape(threads, -1)

    cdef int team_for(self, Py_ssize_t batches) noexcept nogil:
        """How many threads share so many batches."""
        return max(1, min(self.threads, batches, batches * self.shop.operations // THREAD_GRAIN))

    cdef void evaluate_batch(
        self, int thread, const int* permutations, Py_ssize_t count, Point* points, Plan* plan
    ) noexcept nogil:
        """Evaluate the first `count` consecutive permutations, or as many as there are lanes."""
        cdef const Tables* shop = &self.shop.tables
        cdef Batch batch = batch_at(shop, &self.scratch[thread, 0])
        cdef Points outcome
        cdef int lane
        for lane in range(LANES):
            load_lane(shop, &batch, lane, permutations + min(lane, count - 1) * shop.jobs)
        decode_layered(shop, &batch, plan)
        measure(shop, batch.completion, &outcome)
        for lane in range(min(<Py_ssize_t>LANES, count)):
            points[lane] = point_of(shop, &outcome, lane)

    def evaluate(self, const int[:, ::1] permutations):
        """[k, 2] makespan and tardiness of [k, jobs] valid permutations."""
        cdef Py_ssize_t count = permutations.shape[0], first
        pairs_array = np.empty((count, 2))
        cdef double[:, ::1] pairs = pairs_array
        if 0 < count <= LANES:  # SA's case, in which even a team of one is in the way.
            with nogil:
                self.evaluate_batch(0, &permutations[0, 0], count, <Point*>&pairs[0, 0], NULL)
            return pairs_array
        for first in prange(
            0, count, LANES, nogil=True, schedule="dynamic",
            num_threads=self.team_for((count + LANES - 1) // LANES),
        ):
            self.evaluate_batch(
                threadid(), &permutations[first, 0], count - first, <Point*>&pairs[first, 0], NULL
            )
        return pairs_array

    def plan(self, const int[::1] permutation):
        """[operation, 2] operation and machine, in the order that the decoder places them."""
        tasks_array = np.empty((self.shop.operations, 2), np.intc)
        cdef int[:, ::1] tasks = tasks_array
        cdef Plan plan = Plan(<Task*>&tasks[0, 0], 0)
        cdef Point point
        with nogil:
            self.evaluate_batch(0, &permutation[0], 1, &point, &plan)
        return tasks_array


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
