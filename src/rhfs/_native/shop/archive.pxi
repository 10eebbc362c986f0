# A set of non-dominated solutions, kept by rising makespan.
# It needs objective.pxi.

from libc.stdlib cimport free, realloc
from libc.string cimport memmove


cdef struct Archive:
    # Each entry is a Point and then `width` integers, which stand for the solution.
    char* entries
    Py_ssize_t width
    Py_ssize_t size
    Py_ssize_t capacity
    bint out_of_memory


cdef inline Py_ssize_t entry_bytes(const Archive* archive) noexcept nogil:
    return sizeof(Point) + (archive.width + 1) // 2 * 2 * sizeof(int)


cdef inline Point* point_at(const Archive* archive, Py_ssize_t index) noexcept nogil:
    return <Point*>(archive.entries + index * entry_bytes(archive))


cdef inline int* solution_at(const Archive* archive, Py_ssize_t index) noexcept nogil:
    return <int*>(point_at(archive, index) + 1)


cdef inline Py_ssize_t count_up_to(const Archive* archive, double makespan) noexcept nogil:
    cdef Py_ssize_t low = 0, high = archive.size, middle
    while low < high:
        middle = (low + high) // 2
        if point_at(archive, middle).makespan <= makespan:
            low = middle + 1
        else:
            high = middle
    return low


cdef inline bint is_new(const Archive* archive, Point point) noexcept nogil:
    """Whether no entry dominates or equals the point."""
    cdef Py_ssize_t before = count_up_to(archive, point.makespan)
    return before == 0 or point.criterion < point_at(archive, before - 1).criterion


cdef void insert(Archive* archive, Point point, const int* solution) noexcept nogil:
    """Add the solution if it is new, and drop the entries that it dominates."""
    if not is_new(archive, point):
        return
    cdef char* grown
    if archive.size == archive.capacity:
        grown = <char*>realloc(archive.entries, (2 * archive.size + 1) * entry_bytes(archive))
        if not grown:
            archive.out_of_memory = True
            return
        archive.entries, archive.capacity = grown, 2 * archive.size + 1
    cdef Py_ssize_t first = count_up_to(archive, point.makespan)
    cdef Py_ssize_t rest = first
    if first and point_at(archive, first - 1).makespan == point.makespan:
        first -= 1
    while rest < archive.size and point_at(archive, rest).criterion >= point.criterion:
        rest += 1
    cdef Py_ssize_t kept = archive.size - rest
    memmove(point_at(archive, first + 1), point_at(archive, rest), kept * entry_bytes(archive))
    archive.size = first + 1 + kept
    point_at(archive, first)[0] = point
    memcpy(solution_at(archive, first), solution, archive.width * sizeof(int))


cdef tuple archive_arrays(const Archive* archive):
    """Copies of the [k, 2] objectives and the [k, width] solutions."""
    if archive.out_of_memory:
        raise MemoryError("no memory is left for the archive of schedules")
    raw = np.frombuffer(archive.entries[:archive.size * entry_bytes(archive)], np.uint8)
    entries = raw.reshape(archive.size, entry_bytes(archive))
    pairs = entries[:, :sizeof(Point)].copy().view(np.float64)
    return pairs, entries[:, sizeof(Point):].view(np.intc)[:, :archive.width].copy()
