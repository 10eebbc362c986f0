# What a schedule costs: each job's part, the slope of that, and the weighted sum.
# It needs shop.pxi.
#
# A schedule has two measures: its makespan and its criterion. That is its total tardiness, unless
# the shop's tables ask for other terms.

from rhfs._native.shop.vector cimport splat, vless, vmax, vreal, vselect

# Times that meet a due date exactly may have been rounded, as 0.1 + 0.2 is.
cdef double DUE_ERROR = 1e-14 if sizeof(real) == 8 else 2e-7


cdef struct Weights:
    double makespan
    double criterion


cdef struct Point:
    double makespan
    double criterion


cdef struct Tally:
    # Of the jobs that have been added.
    double makespan
    double total  # Of the terms that are sums.
    double lateness


cdef struct Tallies:
    # Another candidate's in each lane.
    vreal makespan
    vreal total
    vreal lateness


cdef inline double cost_at(Weights weights, Point point) noexcept nogil:
    return weights.makespan * point.makespan + weights.criterion * point.criterion


cdef inline Tally no_jobs() noexcept nogil:
    return Tally(0, 0, -INFINITY)


cdef inline Tallies in_all_lanes(Tally tally) noexcept nogil:
    return Tallies(splat(tally.makespan), splat(tally.total), splat(tally.lateness))


cdef inline bint is_feeder(const Tables* shop, int job) noexcept nogil:
    return shop.criterion.arrival[job] == INFINITY


cdef inline void add_job(const Tables* shop, int job, double completion, Tally* to) noexcept nogil:
    cdef const Criterion* terms = shop.criterion
    cdef double lateness = completion - shop.due[job], cost = max(lateness, 0.0)
    if unlikely(shop.options & OTHER_TERMS):
        cost *= terms.total_tardiness
        cost += terms.flow_time * max(completion - terms.arrival[job], 0.0)
        cost += terms.late_jobs if lateness > DUE_ERROR * fabs(completion) else 0
        if not is_feeder(shop, job):
            to.lateness = max(to.lateness, lateness)
    to.makespan = max(to.makespan, completion)
    to.total += shop.weight[job] * cost


cdef inline void add_jobs(
    const Criterion* terms, vreal completion, vreal due, vreal weight, vreal arrival, Tallies* to
) noexcept nogil:
    """`add_job` in lanes, which have no feeders. Without `terms`, it is the tardiness alone."""
    cdef vreal lateness = completion - due, cost = vmax(lateness, splat(0))
    if terms:
        cost = cost * splat(terms.total_tardiness)
        cost = cost + splat(terms.flow_time) * vmax(completion - arrival, splat(0))
        cost = cost + vselect(
            vless(splat(DUE_ERROR) * completion, lateness), splat(terms.late_jobs), splat(0)
        )
        to.lateness = vmax(to.lateness, lateness)
    to.makespan = vmax(to.makespan, completion)
    to.total = to.total + weight * cost


cdef inline Point point_of(const Tables* shop, Tally tally) noexcept nogil:
    """A plan that strands an operation or misses a lock must lose under every objective."""
    cdef const Criterion* terms = shop.criterion
    cdef Point point = Point(tally.makespan, tally.total)
    if tally.lateness > -INFINITY:
        point.criterion += terms.max_lateness * (tally.lateness - terms.least_lateness)
    if shop.options & (STRANDS | LOCKS) and point.makespan > STRANDED / 2:
        point.criterion += point.makespan
    return point


cdef inline Point point_in(const Tables* shop, const Tallies* tallies, int lane) noexcept nogil:
    cdef const real* makespan = <const real*>&tallies.makespan
    cdef const real* total = <const real*>&tallies.total
    cdef const real* lateness = <const real*>&tallies.lateness
    return point_of(shop, Tally(makespan[lane], total[lane], lateness[lane]))


cdef inline double steady_slope(const Tables* shop, int job) noexcept nogil:
    """What each unit of time adds to the criterion, whenever the job ends."""
    return shop.criterion.flow_time * shop.weight[job]


cdef inline double late_slope(const Tables* shop, int job, double lateness) noexcept nogil:
    """What each unit of time adds beyond that, once the job is late.

    Being late at all is a step, which has no slope. It is spread over a `reach`, so that a search
    fights for the jobs that are nearly on time and gives up the others.
    """
    cdef const Criterion* terms = shop.criterion
    cdef double slope = terms.total_tardiness, distance
    if terms.late_jobs:
        distance = terms.reach + max(lateness, 0.0)
        slope += terms.late_jobs * terms.reach / (distance * distance)
    return slope * shop.weight[job]
