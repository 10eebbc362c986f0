# Turn a plan into the times of a schedule.
# It needs coupled_timer.pxi.

from rhfs._native.shop.layout import TimedRows


cdef struct Times:
    double setup_start
    double start
    double end


def time_plan(Shop shop, const int[:, ::1] plan, const double[:, ::1] not_before=None):
    """Time a valid plan of [operation, machine] rows.

    `not_before` has a least setup start and start for each row. Returns a `TimedRows`.
    """
    cdef const Tables* tables = &shop.tables
    times_array = np.empty((plan.shape[0], 3))
    cdef double[:, ::1] times = times_array
    if tables.couplings and plan.shape[0]:
        return time_coupled(shop, plan, not_before, times_array)
    cdef uint8_t[::1] memory = allocate(timer_bytes(tables), np.uint8)
    cdef TimingState timer = fresh_timer(tables, &memory[0])
    cdef bint held = not_before is not None
    cdef Py_ssize_t row
    with nogil:
        for row in range(plan.shape[0]):
            (<Times*>&times[row, 0])[0] = run_task(
                tables, timer, &tables.operations[plan[row, 0]], plan[row, 1],
                &not_before[row, 0] if held else NULL,
            )
    cdef Point point = measure_timer(tables, timer)
    return TimedRows(times_array, point.makespan, point.criterion, 0, 0, lock_times(tables, timer))


cdef object time_coupled(
    Shop shop, const int[:, ::1] plan, const double[:, ::1] not_before, times_array
):
    cdef CoupledTimer timer = CoupledTimer(shop)
    cdef double[:, ::1] times = times_array
    cdef bint held = not_before is not None
    cdef Load* load
    cdef Point point
    cdef Py_ssize_t row
    with nogil:
        timer.form(<const Task*>&plan[0, 0], plan.shape[0])
        for row in range(plan.shape[0] if held else 0):
            load = &timer.loads[timer.load_of[plan[row, 0]]]
            load.earliest = max(load.earliest, not_before[row, 0])
            load.hold = max(load.hold, not_before[row, 1])
        point = timer.time()
    if point.makespan == INFINITY:
        times_array[:] = INFINITY
        return TimedRows(times_array, INFINITY, INFINITY, INFINITY, INFINITY, np.zeros((0, 2)))
    timer.put_off_setups(not held)
    for row in range(plan.shape[0]):
        load = &timer.loads[timer.load_of[plan[row, 0]]]
        (<Times*>&times[row, 0])[0] = Times(min(load.begin, load.start), load.start, load.end)
    fine = fined(timer.shop, Point(0, 0), timer.excess).makespan
    locks = lock_times(timer.shop, timer.timer)
    return TimedRows(times_array, point.makespan, point.criterion, timer.excess, fine, locks)


def time_each(Shop shop, const int[:, ::1] plan, const double[::1] ends):
    """When each row of a plan would end, if all before it kept their `ends`. All are in the shop's
    own time, which is the open time if it has shared hours.
    """
    cdef const Tables* tables = &shop.tables
    own_array = np.empty(plan.shape[0])
    cdef double[::1] own = own_array
    cdef uint8_t[::1] memory = allocate(timer_bytes(tables), np.uint8)
    cdef TimingState timer = fresh_timer(tables, &memory[0])
    cdef const Operation* operation
    cdef Station* station
    cdef Py_ssize_t row
    for row in range(plan.shape[0]):
        operation = &tables.operations[plan[row, 0]]
        station = &timer.stations[tables.stage[operation.stage].first_machine + plan[row, 1]]
        book_task(tables, timer, Task(plan[row, 0], plan[row, 1]))
        own[row], station.free = station.free, ends[row]
        timer.ready[operation.job] = ready_after(
            tables.shared_hours, ends[row], operation.wait, DOUBLE_ERROR
        )
    return own_array


cdef object lock_times(const Tables* shop, TimingState timer):
    """Of a plan that has been measured."""
    cdef const Calendar* hours = shop.shared_hours
    times_array = np.empty((shop.lock_count, 2))
    cdef double[:, ::1] times = times_array
    cdef double begin
    cdef int row
    for row in range(shop.lock_count):
        begin = lock_begins(shop, timer)[row]
        if hours:
            begin = moment(hours, begin, slack_at(hours, begin, DOUBLE_ERROR))
        times[row, 0], times[row, 1] = begin, overrun_of(shop, timer, row)
    return times_array


cdef inline Times run_task(
    const Tables* shop, TimingState timer, const Operation* operation, int machine,
    const double* not_before,
) noexcept nogil:
    cdef Station* station = &timer.stations[shop.stage[operation.stage].first_machine + machine]
    cdef const Calendar* hours = shop.shared_hours
    cdef double least
    if not_before:
        station.free = max(station.free, worked(hours, not_before[0]) if hours else not_before[0])
    if unlikely(shop.options & LOCKS):
        find_gap(shop, timer, operation, machine)
    cdef Timing timing = timing_in(shop, timer, operation, machine)
    cdef Times times = starts_of(shop, timer, operation, machine, timing)
    if not_before:
        least = worked(hours, not_before[1]) if hours else not_before[1]
        if times.start < least:  # The setup is done, and the machine waits.
            station.free, timing.setup = least, 0
            times.start = starts_of(shop, timer, operation, machine, timing).start
    times.end = book(shop, timer, operation, machine, timing, True)
    if hours:
        times.end = end_in_real_time(hours, times.end, DOUBLE_ERROR)
        least = slack_at(hours, times.start, DOUBLE_ERROR)
        times.setup_start = moment(hours, times.setup_start, least)
        times.start = moment(hours, times.start, least)
    return times


cdef inline Times starts_of(
    const Tables* shop, TimingState timer, const Operation* operation, int machine, Timing timing
) noexcept nogil:
    """A setup runs as late as it can."""
    cdef const Stage* stage = &shop.stage[operation.stage]
    cdef double free = timer.stations[stage.first_machine + machine].free
    cdef double ready = timer.ready[operation.job], setup = timing.setup * timing.factor
    cdef double begin = setup_begin(shop, free, ready), slack, latest
    cdef Times times
    times.end = 0
    times.setup_start, times.start = max(begin, ready - setup), max(begin + setup, ready)
    if not stage.options & CALENDARS:
        return times
    cdef Slot slot = slot_in(shop, timer, operation, machine, timing)
    if slot.plain:
        return times
    cdef const Calendar* calendar = stage.calendars[machine]
    slack = slack_at(calendar, slot.start, DOUBLE_ERROR)
    begin = opening(calendar, begin, slack)
    latest = moment(calendar, worked(calendar, slot.start) - setup, slack) if setup else slot.start
    times.start = slot.start
    times.setup_start = min(latest if latest > begin + slack else begin, slot.start)
    return times


def time_alone(
    const int[::1] job, const int[::1] stage, const double[::1] wait, release,
    list hours, const double[::1] free, const double[::1] length,
):
    """Time each job as if it had the shop to itself, for a lower bound.

    A stage is open in its `hours` from when it is `free`, and each operation takes its `length`.
    Returns when each operation can begin, and when each job is ready after its last.
    """
    cdef Calendars calendars = Calendars()
    cdef size_t[::1] native = np.array([<size_t>calendars.of(each) for each in hours], np.uintp)
    begin_array, ready_array = np.empty(job.shape[0]), np.array(release)
    cdef double[::1] begin = begin_array, ready = ready_array
    cdef const Calendar* calendar
    cdef double end
    cdef Py_ssize_t at
    for at in range(job.shape[0]):
        calendar = <const Calendar*>native[stage[at]]
        begin[at] = max(ready[job[at]], free[stage[at]])
        end = begin[at] + length[at]
        if calendar:
            end = worked(calendar, begin[at]) + length[at]
            end = max(moment(calendar, end, -slack_at(calendar, end, DOUBLE_ERROR)), begin[at])
        ready[job[at]] = end + wait[at]
    return begin_array, ready_array
