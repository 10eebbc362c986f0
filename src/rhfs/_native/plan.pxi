# A plan lists the operations in an order that respects each job's route, with a machine for each.
# Starting each one as early as that order allows gives a schedule.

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
    int family
    int tag


cdef inline void record(Plan* plan, int job, int step, double choice) noexcept nogil:
    if choice >= 0:
        plan.tasks[plan.size] = Task(job, step, <int>choice)
        plan.size += 1


cdef inline double nominal_time(
    const Tables* shop, const Step* step, int job, int machine
) noexcept nogil:
    return step.times[machine * shop.machine_stride + job]


cdef inline double nominal_setup(
    const Tables* shop, const Step* step, int last_tag, int last_family, int family
) noexcept nogil:
    if not shop.has_setups:
        return 0
    cdef Py_ssize_t initial = step.initial_offset + family * shop.initial_stride
    cdef Py_ssize_t between = (
        step.setup_offset + last_family * shop.previous_stride + family * shop.next_stride
    )
    return setup_at(shop, between if last_tag == step.tag else initial)


cdef inline double end_time(
    bint anticipatory, double free, double ready, Timing timing
) noexcept nogil:
    if anticipatory:
        return max(free + timing.setup * timing.factor, ready) + timing.time * timing.factor
    return max(free, ready) + (timing.setup + timing.time) * timing.factor  # Eq. 16
