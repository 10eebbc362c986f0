# What a schedule costs: each job's part, the slope of that, and the weighted sum.
# It needs shop.pxi.

from rhfs._native.shop.vector cimport splat, vmax, vreal


cdef struct Objective:
    # The weight of each term.
    double makespan
    double total_tardiness


cdef struct Point:
    double makespan
    double tardiness


cdef struct Points:
    # Another candidate's in each lane.
    vreal makespan
    vreal tardiness


cdef inline double cost_at(Objective objective, Point point) noexcept nogil:
    return objective.makespan * point.makespan + objective.total_tardiness * point.tardiness


cdef inline double slope_of(Objective objective, const Tables* shop, int job) noexcept nogil:
    """What each unit of time costs once the job is late."""
    return objective.total_tardiness * shop.weight[job]


cdef inline void add_job(const Tables* shop, int job, double completion, Point* to) noexcept nogil:
    to.makespan = max(to.makespan, completion)
    to.tardiness += shop.weight[job] * max(completion - shop.due[job], 0.0)


cdef inline void add_jobs(const Tables* shop, int job, vreal completion, Points* to) noexcept nogil:
    """`add_job` in lanes."""
    to.makespan = vmax(to.makespan, completion)
    to.tardiness = to.tardiness + splat(shop.weight[job]) * vmax(
        completion - splat(shop.due[job]), splat(0)
    )


cdef inline Point with_penalty(const Tables* shop, Point point) noexcept nogil:
    """A plan that strands an operation or misses a lock must lose under every objective."""
    if shop.options & (STRANDS | LOCKS) and point.makespan > STRANDED / 2:
        point.tardiness += point.makespan
    return point
