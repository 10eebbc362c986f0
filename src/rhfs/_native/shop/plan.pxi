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


cdef struct Station:
    # One machine, while a plan is timed.
    double free
    int row  # The offset of its last family within a column of setups.
    int tag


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
    int* done  # By learning counter.


cdef Py_ssize_t ledger_bytes(const Tables* shop) noexcept nogil:
    return (
        shop.machines * sizeof(Station) + shop.jobs * sizeof(double) + shop.counters * sizeof(int)
    )


cdef Ledger fresh_ledger(const Tables* shop, uint8_t* memory) noexcept nogil:
    cdef Ledger ledger
    cdef int index
    ledger.stations = <Station*>memory
    ledger.ready = <double*>(ledger.stations + shop.machines)
    ledger.done = <int*>(ledger.ready + shop.jobs)
    for index in range(shop.machines):
        ledger.stations[index].free = ledger.stations[index].row = 0
        ledger.stations[index].tag = -1
    memcpy(ledger.ready, shop.release, shop.jobs * sizeof(double))
    memset(ledger.done, 0, shop.counters * sizeof(int))
    return ledger


cdef inline Timing timing_in(const Tables* shop, Ledger ledger, Task task) noexcept nogil:
    cdef const Step* step = &shop.steps[task.step]
    return timing_of(
        shop, step, task.job, task.machine, &ledger.stations[step.first_machine + task.machine],
        ledger.done[step.first_counter + task.machine],
    )


cdef inline double book(const Tables* shop, Ledger ledger, Task task, Timing timing) noexcept nogil:
    """Run the operation next on its machine, and return its end."""
    cdef const Step* step = &shop.steps[task.step]
    cdef Station* station = &ledger.stations[step.first_machine + task.machine]
    cdef double end = end_time(shop, station.free, ledger.ready[task.job], timing)
    occupy(shop, step, task.job, station, end)
    ledger.ready[task.job] = end
    ledger.done[step.first_counter + task.machine] += 1
    return end


cdef Point measure_ledger(const Tables* shop, Ledger ledger) noexcept nogil:
    cdef Point point
    cdef int job
    point.makespan = point.tardiness = 0
    for job in range(shop.jobs):
        point.makespan = max(point.makespan, ledger.ready[job])
        point.tardiness += shop.weight[job] * max(ledger.ready[job] - shop.due[job], 0.0)
    return point
