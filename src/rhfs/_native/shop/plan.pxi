# A plan lists the operations in an order that respects each job's route, with a machine for each.
# Starting each one as early as that order allows gives a schedule.

from libc.string cimport memcpy, memset

cdef enum:
    NONE = -1


cdef struct Task:
    int job
    int step
    int machine  # Within its stage.


cdef struct Plan:
    Task* tasks
    int size


cdef struct Timing:
    double setup
    double time
    double factor


cdef struct SetupIndex:
    # Where an operation's setups lie. One of another tag than its forerunner's needs `initial`.
    int tag
    int row  # For those that follow it.
    int column
    int initial


cdef inline void record(Plan* plan, int job, int step, int choice) noexcept nogil:
    if choice >= 0:
        plan.tasks[plan.size] = Task(job, step, choice)
        plan.size += 1


cdef inline double nominal_time(
    const Tables* shop, const Step* step, int job, int machine
) noexcept nogil:
    return step.times[machine * shop.machine_stride + job]


cdef inline SetupIndex setup_index(const Tables* shop, const Step* step, int job) noexcept nogil:
    cdef SetupIndex setups
    cdef int family = shop.family[job]
    setups.tag, setups.row = step.tag, family * shop.previous_stride
    setups.column = step.setup_offset + family * shop.next_stride
    setups.initial = step.initial_offset + family * shop.initial_stride
    return setups


cdef inline double setup_after(
    const Tables* shop, int tag, int row, SetupIndex setups
) noexcept nogil:
    return setup_at(shop, setups.column + row if tag == setups.tag else setups.initial)


cdef inline Timing timing_of(
    const Tables* shop, const Step* step, int job, int machine, const Station* station, int done
) noexcept nogil:
    """What the operation would take next on a machine that has `done` operations to its credit."""
    cdef Timing timing
    timing.setup = setup_after(shop, station.tag, station.row, setup_index(shop, step, job))
    timing.time = nominal_time(shop, step, job, machine)
    timing.factor = shop.factors[done]
    return timing


cdef inline double end_time(
    const Tables* shop, double free, double ready, Timing timing
) noexcept nogil:
    if shop.options & ANTICIPATORY:
        return max(free + timing.setup * timing.factor, ready) + timing.time * timing.factor
    return max(free, ready) + (timing.setup + timing.time) * timing.factor  # Eq. 16


cdef inline void occupy(
    const Tables* shop, const Step* step, int job, Station* station, double end
) noexcept nogil:
    station.free = end
    station.row = shop.family[job] * shop.previous_stride
    station.tag = step.tag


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
    )


cdef TimingState fresh_timer(const Tables* shop, uint8_t* memory) noexcept nogil:
    cdef TimingState timer
    timer.stations = <Station*>memory
    timer.ready = <double*>(timer.stations + shop.machines)
    timer.windows = <Window*>(timer.ready + shop.jobs)
    timer.done = <int*>(timer.windows + shop.machines)
    memcpy(timer.stations, shop.stations, shop.machines * sizeof(Station))
    memcpy(timer.ready, shop.release, shop.jobs * sizeof(double))
    memcpy(timer.done, shop.done, shop.counters * sizeof(int))
    cdef int index
    for index in range(shop.machines):
        timer.windows[index] = Window(-1, -1, 0)
    return timer


cdef inline Timing timing_in(const Tables* shop, TimingState timer, Task task) noexcept nogil:
    cdef const Step* step = &shop.steps[task.step]
    return timing_of(
        shop, step, task.job, task.machine, &timer.stations[step.first_machine + task.machine],
        timer.done[step.first_counter + task.machine],
    )


cdef inline double setup_begin(const Tables* shop, double free, double ready) noexcept nogil:
    """From when a setup may run."""
    return free if shop.options & ANTICIPATORY else max(free, ready)


cdef Slot slot_in(const Tables* shop, TimingState timer, Task task, Timing timing) noexcept nogil:
    """Where the operation would lie if it ran next on its machine."""
    cdef const Step* step = &shop.steps[task.step]
    cdef int number = step.first_machine + task.machine
    cdef double free = timer.stations[number].free, ready = timer.ready[task.job], begin
    cdef Window* window = &timer.windows[number]
    cdef Slot slot
    slot.end, slot.plain = end_time(shop, free, ready, timing), True
    if step.options & CALENDARS and step.calendars[task.machine]:
        begin = setup_begin(shop, free, ready)
        if (begin < window.opens or slot.end > window.closes) and slot.end < INFINITY:
            return slot_within(
                step.calendars[task.machine], step.unbroken, begin, ready,
                timing.setup * timing.factor, timing.time * timing.factor, slot.end, DOUBLE_ERROR,
                window,
            )
    return slot


cdef inline double book(
    const Tables* shop, TimingState timer, Task task, Timing timing, bint pausing
) noexcept nogil:
    """Run the operation next on its machine, and return its end.

    Where the shop is known to have no calendars or waits, `pausing` can be a constant False.
    """
    cdef const Step* step = &shop.steps[task.step]
    cdef Station* station = &timer.stations[step.first_machine + task.machine]
    cdef double end = end_time(shop, station.free, timer.ready[task.job], timing), ready = end
    if pausing and step.options:
        end = ready = slot_in(shop, timer, task, timing).end
        if step.options & WAITS:
            ready = ready_after(shop.shared_hours, end, step.waits[task.job], DOUBLE_ERROR)
    occupy(shop, step, task.job, station, end)
    timer.ready[task.job] = ready
    timer.done[step.first_counter + task.machine] += 1
    return end


cdef Point measure_timer(const Tables* shop, TimingState timer) noexcept nogil:
    cdef Point point
    cdef double completion
    cdef int job
    point.makespan = point.tardiness = 0
    for job in range(shop.jobs):
        completion = timer.ready[job]
        if shop.options & TAILS:
            completion = end_in_real_time(shop.shared_hours, completion, DOUBLE_ERROR)
            completion += shop.tail[job]
        add_job(shop, job, completion, &point)
    return with_penalty(shop, point)
