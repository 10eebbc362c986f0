# A plan lists the operations in an order that respects each job's route, with a machine for each.
# Starting each one as early as that order allows gives a schedule.
# It needs objective.pxi and locks.pxi.

from libc.string cimport memcpy, memset

cdef enum:
    NONE = -1


cdef struct Task:
    int operation
    int machine  # Within its stage.


cdef struct Plan:
    Task* tasks
    int size


cdef struct Timing:
    double setup
    double time
    double factor


cdef inline void append(Plan* plan, int operation, int machine) noexcept nogil:
    plan.tasks[plan.size] = Task(operation, machine)
    plan.size += 1


cdef inline double nominal_time(
    const Tables* shop, const Operation* operation, int machine
) noexcept nogil:
    """Infinite where the machine is barred."""
    if not operation.modes:
        return operation.time
    cdef const Mode* modes = shop.modes + operation.first_mode
    if machine < operation.modes and modes[machine].machine == machine:
        return modes[machine].time
    return time_among(modes, operation.modes, machine)


cdef double time_among(const Mode* modes, int count, int machine) noexcept nogil:
    while count > 1:
        modes += count // 2 if modes[count // 2].machine <= machine else 0
        count -= count // 2
    return modes.time if modes.machine == machine else INFINITY


cdef inline int choices_of(const Tables* shop, const Operation* operation) noexcept nogil:
    """How many machines are worth trying."""
    return operation.modes or shop.stage[operation.stage].machines


cdef inline int choice_at(const Tables* shop, const Operation* operation, int index) noexcept nogil:
    """One of those, in rising order."""
    return shop.modes[operation.first_mode + index].machine if operation.modes else index


cdef inline double setup_after(
    const Tables* shop, int tag, int row, SetupIndex setups
) noexcept nogil:
    return setup_at(shop, setups.column + row if tag == setups.tag else setups.initial)


cdef inline double end_time(
    const Tables* shop, double free, double ready, Timing timing
) noexcept nogil:
    if shop.options & ANTICIPATORY:
        return max(free + timing.setup * timing.factor, ready) + timing.time * timing.factor
    return max(free, ready) + (timing.setup + timing.time) * timing.factor  # Eq. 16


cdef struct TimingState:
    # The state of every machine and job while a plan is timed.
    Station* stations
    double* ready
    Window* windows  # By machine.
    int* done  # By learning counter.


cdef Py_ssize_t timer_bytes(const Tables* shop) noexcept nogil:
    return (
        shop.machines * (sizeof(Station) + sizeof(Window))
        + shop.jobs * sizeof(double)
        + shop.counters * sizeof(int)
        + lock_state_bytes(shop)
    )


cdef TimingState fresh_timer(const Tables* shop, uint8_t* memory) noexcept nogil:
    cdef TimingState timer
    timer.stations = <Station*>memory
    timer.ready = <double*>(timer.stations + shop.machines)
    timer.windows = <Window*>(timer.ready + shop.jobs + shop.lock_count)
    timer.done = <int*>(timer.windows + shop.machines)
    memcpy(timer.stations, shop.stations, shop.machines * sizeof(Station))
    memcpy(timer.ready, shop.release, shop.jobs * sizeof(double))
    memcpy(timer.done, shop.done, shop.counters * sizeof(int))
    cdef int index
    for index in range(shop.machines):
        timer.windows[index] = Window(-1, -1, 0)
    if shop.options & LOCKS:
        reset_locks(shop, timer)
    return timer


cdef inline Timing timing_in(
    const Tables* shop, TimingState timer, const Operation* operation, int machine
) noexcept nogil:
    """What the operation would take if it ran next on the machine."""
    cdef const Station* station = timer.stations + shop.stage[operation.stage].first_machine
    cdef Timing timing
    station += machine
    timing.setup = setup_after(shop, station.tag, station.row, operation.setups)
    timing.time = nominal_time(shop, operation, machine)
    timing.factor = shop.factors[operation.curve + timer.done[operation.counter + machine]]
    return timing


cdef inline double setup_begin(const Tables* shop, double free, double ready) noexcept nogil:
    """From when a setup may run."""
    return free if shop.options & ANTICIPATORY else max(free, ready)


cdef Slot slot_in(
    const Tables* shop, TimingState timer, const Operation* operation, int machine, Timing timing
) noexcept nogil:
    """Where the operation would lie if it ran next on the machine."""
    cdef const Stage* stage = &shop.stage[operation.stage]
    cdef int number = stage.first_machine + machine
    cdef double free = timer.stations[number].free, ready = timer.ready[operation.job], begin
    cdef Window* window = &timer.windows[number]
    cdef Slot slot
    slot.end, slot.plain = end_time(shop, free, ready, timing), True
    if stage.options & CALENDARS and stage.calendars[machine]:
        begin = setup_begin(shop, free, ready)
        if (begin < window.opens or slot.end > window.closes) and slot.end < INFINITY:
            return slot_within(
                stage.calendars[machine], stage.unbroken, begin, ready,
                timing.setup * timing.factor, timing.time * timing.factor, slot.end, DOUBLE_ERROR,
                window,
            )
    return slot


cdef inline double book(
    const Tables* shop, TimingState timer, const Operation* operation, int machine, Timing timing,
    bint pausing,
) noexcept nogil:
    """Run the operation next on the machine, and return its end.

    Where the shop is known to have no calendars, waits or locks, `pausing` can be a constant False.
    """
    cdef const Stage* stage = &shop.stage[operation.stage]
    cdef Station* station = &timer.stations[stage.first_machine + machine]
    cdef double end = end_time(shop, station.free, timer.ready[operation.job], timing), ready = end
    if pausing and stage.options:
        end = ready = slot_in(shop, timer, operation, machine, timing).end
        if operation.wait:
            ready = ready_after(shop.shared_hours, end, operation.wait, DOUBLE_ERROR)
    station[0] = Station(end, operation.setups.row, operation.setups.tag)
    timer.ready[operation.job] = ready
    timer.done[operation.counter + machine] += 1
    return end


cdef inline void book_task(const Tables* shop, TimingState timer, Task task) noexcept nogil:
    cdef const Operation* operation = &shop.operations[task.operation]
    if unlikely(shop.options & LOCKS):
        find_gap(shop, timer, operation, task.machine)
    cdef Timing timing = timing_in(shop, timer, operation, task.machine)
    book(shop, timer, operation, task.machine, timing, True)


cdef Point measure_timer(const Tables* shop, TimingState timer) noexcept nogil:
    cdef Tally tally = no_jobs()
    cdef double completion
    cdef int job
    for job in range(shop.jobs):
        completion = timer.ready[job]
        if shop.options & TAILS:
            completion = end_in_real_time(shop.shared_hours, completion, DOUBLE_ERROR)
            completion += shop.tail[job]
        add_job(shop, job, completion, &tally)
    if shop.options & LOCKS:
        charge_for_locks(shop, timer, &tally)
    return point_of(shop, tally)
