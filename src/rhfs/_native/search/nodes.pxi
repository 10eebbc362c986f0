# An operation as a sweep holds it, and what breaks mean for that.
# It needs locks.pxi and softmax.pxi.

# Breaks are cliffs: work that slips past one is late by all of it, and so is every machine that
# expects it next. So the last operation before a break has the closing time as a due date,
cdef real GUARD = 1.5  # which it begins to heed so many widths ahead.
# And a sweep is undone if it adds more than a share of the cost: this, or so many over the size.
cdef double LEAST_LEEWAY = 0.015, LEEWAY_OPERATIONS = 250


cdef struct Node:
    Operation operation  # A copy, so that a sweep has all that it needs in one place.
    int number  # Of that operation.
    int machine
    int after  # In its job.
    int next  # On its machine.
    int position  # In the last sweep's order.
    int arrived, passed  # The last sweep that has passed the job's previous operation, and this.
    bint is_pinned  # To the front of its machine.
    real ready, job_tail, tail, bias, deflation
    real after_ready, after_free  # From its job's arrival, or its machine's release, to its end.


cdef struct Pause:
    # Kept beside the node, and only in a shop with calendars, waits or locks.
    real wait  # From its end to its job's next arrival.
    real closes, closed  # Of the window that it ends in.


@cython.final
cdef class Undo:
    """The plan before the last sweep. After an undo, the next sweep only times it again."""

    cdef char apart[ALIGNMENT]
    cdef int[::1] order, machine
    cdef int size
    cdef double cost
    cdef bint happened

    def __init__(self, int size):
        self.order, self.machine = allocate_rows(2, size, np.intc)
        self.size, self.cost = size, INFINITY

    cdef void judge(self, Node* nodes, int* order, double cost) noexcept nogil:
        cdef double leeway = max(LEAST_LEEWAY, LEEWAY_OPERATIONS / self.size)
        cdef int index
        self.happened = not self.happened and cost > (1 + leeway) * self.cost
        for index in range(self.size):
            if self.happened:
                order[index], nodes[index].machine = self.order[index], self.machine[index]
            else:
                self.order[index], self.machine[index] = order[index], nodes[index].machine
        self.cost = self.cost if self.happened else cost


cdef inline real across_breaks(
    SoftMax soft, real width, real onward, Pause own, Pause following
) noexcept nogil:
    """The path on through a machine's next operation, with any break between the two."""
    if following.closed <= own.closed:
        return onward
    return soft_max(soft, onward + following.closed - own.closed, GUARD * width - own.closes)


cdef void add_locks(const Tables* shop, TimingState timer, int number, Pause* pause) noexcept nogil:
    """Count a machine's locks among its breaks."""
    cdef const Lock* lock = next_lock(shop, timer, number)
    pause.closed += locked_time(shop, timer, number)
    if lock and (lock.start < pause.closes or not shop.stage[0].calendars[number]):
        pause.closes = lock.start


cdef double pause_in(
    const Tables* shop, const Node* node, double free, double ready, double end, Timing timing
) noexcept nogil:
    """What breaks add to an operation once it has begun. One before that is slack."""
    if end <= end_time(shop, free, ready, timing):
        return 0
    cdef const Calendar* calendar = shop.stage[node.operation.stage].calendars[node.machine]
    free, ready = opening(calendar, free, calendar.slack), opening(calendar, ready, calendar.slack)
    return max(end - end_time(shop, free, ready, timing), 0.0)
