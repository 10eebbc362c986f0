# Turn a plan into the times of a schedule.

cdef struct Times:
    double setup_start
    double start
    double end


def time_plan(Shop shop, const int[:, ::1] plan, const double[:, ::1] not_before=None):
    """Time a valid plan of [job, step, machine] rows.

    `not_before` has a least setup start and start for each row. Returns the [operation, 3] setup
    start, start and end, then the makespan and the tardiness.
    """
    cdef const Tables* tables = &shop.tables
    times_array = np.empty((plan.shape[0], 3))
    cdef double[:, ::1] times = times_array
    cdef uint8_t[::1] memory = allocate(timer_bytes(tables), np.uint8)
    cdef TimingState timer = fresh_timer(tables, &memory[0])
    cdef bint held = not_before is not None
    cdef Py_ssize_t row
    with nogil:
        for row in range(plan.shape[0]):
            (<Times*>&times[row, 0])[0] = run_task(
                tables, timer, Task(plan[row, 0], plan[row, 1], plan[row, 2]),
                &not_before[row, 0] if held else NULL,
            )
    cdef Point point = measure_timer(tables, timer)
    return times_array, point.makespan, point.tardiness


cdef inline Times run_task(
    const Tables* shop, TimingState timer, Task task, const double* not_before
) noexcept nogil:
    cdef Station* station = &timer.stations[shop.steps[task.step].first_machine + task.machine]
    cdef Timing timing = timing_in(shop, timer, task)
    cdef const Calendar* hours = shop.shared_hours
    cdef double least
    if not_before:
        station.free = max(station.free, worked(hours, not_before[0]) if hours else not_before[0])
    cdef Times times = starts_of(shop, timer, task, timing)
    if not_before:
        least = worked(hours, not_before[1]) if hours else not_before[1]
        if times.start < least:  # The setup is done, and the machine waits.
            station.free, timing.setup = least, 0
            times.start = starts_of(shop, timer, task, timing).start
    times.end = book(shop, timer, task, timing, True)
    if hours:
        times.end = end_in_real_time(hours, times.end, DOUBLE_ERROR)
        least = slack_at(hours, times.start, DOUBLE_ERROR)
        times.setup_start = moment(hours, times.setup_start, least)
        times.start = moment(hours, times.start, least)
    return times


cdef inline Times starts_of(
    const Tables* shop, TimingState timer, Task task, Timing timing
) noexcept nogil:
    """A setup runs as late as it can."""
    cdef const Step* step = &shop.steps[task.step]
    cdef double free = timer.stations[step.first_machine + task.machine].free
    cdef double ready = timer.ready[task.job], setup = timing.setup * timing.factor
    cdef double begin = setup_begin(shop, free, ready), slack, latest
    cdef Times times
    times.end = 0
    times.setup_start, times.start = max(begin, ready - setup), max(begin + setup, ready)
    if not step.options & CALENDARS:
        return times
    cdef Slot slot = slot_in(shop, timer, task, timing)
    if slot.plain:
        return times
    cdef const Calendar* calendar = step.calendars[task.machine]
    slack = slack_at(calendar, slot.start, DOUBLE_ERROR)
    begin = opening(calendar, begin, slack)
    latest = moment(calendar, worked(calendar, slot.start) - setup, slack) if setup else slot.start
    times.start = slot.start
    times.setup_start = min(latest if latest > begin + slack else begin, slot.start)
    return times
