# A plan lists the operations in an order that respects each job's route, with a machine for each.
# Starting each one as early as that order allows gives a schedule.

from libc.string cimport memcpy, memset

cdef enum:
    NONE = -1


cdef struct Point:
    double makespan
    double tardiness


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


cdef struct Joint:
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


cdef inline Joint joint_of(const Tables* shop, const Step* step, int job) noexcept nogil:
    cdef Joint joint
    cdef int family = shop.family[job]
    joint.tag, joint.row = step.tag, family * shop.previous_stride
    joint.column = step.setup_offset + family * shop.next_stride
    joint.initial = step.initial_offset + family * shop.initial_stride
    return joint


cdef inline double setup_after(const Tables* shop, int tag, int row, Joint joint) noexcept nogil:
    return setup_at(shop, joint.column + row if tag == joint.tag else joint.initial)


cdef inline Timing timing_of(
    const Tables* shop, const Step* step, int job, int machine, const Station* station, int done
) noexcept nogil:
    """What the operation would take next on a machine that has `done` operations to its credit."""
    cdef Timing timing
    timing.setup = setup_after(shop, station.tag, station.row, joint_of(shop, step, job))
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


cdef struct Ledger:
    # The state of every machine and job while a plan is timed.
    Station* stations
    double* ready
    Window* windows  # By machine.
    int* done  # By learning counter.


cdef Py_ssize_t ledger_bytes(const Tables* shop) noexcept nogil:
    return (
        shop.machines * (sizeof(Station) + sizeof(Window))
        + shop.jobs * sizeof(double)
        + shop.counters * sizeof(int)
    )


cdef Ledger fresh_ledger(const Tables* shop, uint8_t* memory) noexcept nogil:
    cdef Ledger ledger
    ledger.stations = <Station*>memory
    ledger.ready = <double*>(ledger.stations + shop.machines)
    ledger.windows = <Window*>(ledger.ready + shop.jobs)
    ledger.done = <int*>(ledger.windows + shop.machines)
    memcpy(ledger.stations, shop.stations, shop.machines * sizeof(Station))
    memcpy(ledger.ready, shop.release, shop.jobs * sizeof(double))
    memcpy(ledger.done, shop.done, shop.counters * sizeof(int))
    cdef int index
    for index in range(shop.machines):
        ledger.windows[index] = Window(-1, -1, 0)
    return ledger


cdef inline Timing timing_in(const Tables* shop, Ledger ledger, Task task) noexcept nogil:
    cdef const Step* step = &shop.steps[task.step]
    return timing_of(
        shop, step, task.job, task.machine, &ledger.stations[step.first_machine + task.machine],
        ledger.done[step.first_counter + task.machine],
    )


cdef inline double setup_begin(const Tables* shop, double free, double ready) noexcept nogil:
    """From when a setup may run."""
    return free if shop.options & ANTICIPATORY else max(free, ready)


cdef Slot slot_in(const Tables* shop, Ledger ledger, Task task, Timing timing) noexcept nogil:
    """Where the operation would lie if it ran next on its machine."""
    cdef const Step* step = &shop.steps[task.step]
    cdef int number = step.first_machine + task.machine
    cdef double free = ledger.stations[number].free, ready = ledger.ready[task.job], begin
    cdef Window* window = &ledger.windows[number]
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
    const Tables* shop, Ledger ledger, Task task, Timing timing, bint pausing
) noexcept nogil:
    """Run the operation next on its machine, and return its end.

    Where the shop is known to have no calendars or waits, `pausing` can be a constant False.
    """
    cdef const Step* step = &shop.steps[task.step]
    cdef Station* station = &ledger.stations[step.first_machine + task.machine]
    cdef double end = end_time(shop, station.free, ledger.ready[task.job], timing), ready = end
    if pausing and step.options:
        end = ready = slot_in(shop, ledger, task, timing).end
        if step.options & WAITS:
            ready = ready_after(shop.clock, end, step.waits[task.job], DOUBLE_ERROR)
    occupy(shop, step, task.job, station, end)
    ledger.ready[task.job] = ready
    ledger.done[step.first_counter + task.machine] += 1
    return end


cdef Point measure_ledger(const Tables* shop, Ledger ledger) noexcept nogil:
    cdef Point point
    cdef double completion
    cdef int job
    point.makespan = point.tardiness = 0
    for job in range(shop.jobs):
        completion = ledger.ready[job]
        if shop.options & TAILS:
            completion = end_on_clock(shop.clock, completion, DOUBLE_ERROR) + shop.tail[job]
        point.makespan = max(point.makespan, completion)
        point.tardiness += shop.weight[job] * max(completion - shop.due[job], 0.0)
    return with_penalty(shop, point)


cdef inline Point with_penalty(const Tables* shop, Point point) noexcept nogil:
    """A plan that strands an operation must lose under every weight."""
    if shop.options & STRANDS and point.makespan > STRANDED / 2:
        point.tardiness += point.makespan
    return point
