# Every job permutation, in lexicographic order, keeping only the non-dominated ones.
# It needs archive.pxi and evaluation.pxi.

from rhfs._native.paper.moves cimport invert, shift, swap

cdef enum:
    BLOCK = 512  # Permutations that a thread takes at a time.


cdef void unrank(int* permutation, int jobs, long long rank) noexcept nogil:
    cdef long long remaining = 1
    cdef int position
    for position in range(jobs):
        permutation[position] = position
        remaining *= position + 1
    for position in range(jobs):
        remaining //= jobs - position
        shift(permutation, position + rank // remaining, position)
        rank %= remaining


cdef inline void step_permutation(int* permutation, int jobs) noexcept nogil:
    cdef int pivot = jobs - 2, larger = jobs - 1
    while pivot >= 0 and permutation[pivot] > permutation[pivot + 1]:
        pivot -= 1
    if pivot >= 0:
        while permutation[larger] < permutation[pivot]:
            larger -= 1
        swap(permutation, pivot, larger)
        invert(permutation, pivot + 1, jobs - 1)


@cython.final
cdef class Enumeration(Evaluator):
    cdef Archive archive
    cdef long long rank

    def __dealloc__(self):
        free(self.archive.entries)

    def advance(self, long long count):
        """Evaluate the next `count` permutations, which must exist."""
        cdef long long blocks = (count + BLOCK - 1) // BLOCK, block
        cdef uint8_t[::1] memory = allocate(blocks * sizeof(Archive), np.uint8)
        cdef Archive* found = <Archive*>&memory[0]
        cdef Py_ssize_t entry
        self.archive.width = self.shop.tables.jobs
        with nogil:
            for block in prange(
                blocks, schedule="dynamic", num_threads=min(self.threads, blocks)
            ):
                self.scan(
                    threadid(), self.rank + block * BLOCK,
                    min(<long long>BLOCK, count - block * BLOCK), &found[block],
                )
            # In order, so that the first permutation of a pair is kept whatever the threads.
            for block in range(blocks):
                for entry in range(found[block].size):
                    insert(
                        &self.archive, point_at(&found[block], entry)[0],
                        solution_at(&found[block], entry),
                    )
                self.archive.out_of_memory |= found[block].out_of_memory
                free(found[block].entries)
        self.rank += count
        return count

    def front(self):
        """[k, 2] pairs and [k, jobs] permutations."""
        return archive_arrays(&self.archive)

    cdef void scan(self, int thread, long long rank, int count, Archive* found) noexcept nogil:
        cdef int lane, jobs = self.shop.tables.jobs
        cdef int* lists = &self.lists[thread, 0]
        cdef Point[LANES] points
        found.width = jobs
        unrank(lists, jobs, rank)
        while count > 0:
            for lane in range(1, LANES):
                memcpy(lists + lane * jobs, lists + (lane - 1) * jobs, jobs * sizeof(int))
                step_permutation(lists + lane * jobs, jobs)
            self.evaluate_batch(thread, lists, jobs, min(<int>LANES, count), points, NULL)
            for lane in range(min(<int>LANES, count)):
                if is_new(&self.archive, points[lane]):
                    insert(found, points[lane], lists + lane * jobs)
            memmove(lists, lists + (LANES - 1) * jobs, jobs * sizeof(int))
            step_permutation(lists, jobs)
            count -= LANES
