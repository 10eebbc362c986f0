# Timing of a plain line whose stages all take the jobs in one order.
# It needs plan.pxi.

@cython.final
cdef class Line:
    """One for each chain, since it has scratch."""

    cdef char apart[ALIGNMENT]
    cdef Shop base
    cdef const Tables* shop
    cdef const float[:, ::1] times  # [job, stage]
    cdef const double[::1] load  # [job]: its time for each machine, in the mean of the stages.
    cdef double typical_time, typical_slope
    cdef real[::1] free

    def __init__(self, Shop shop, double typical_time, double typical_slope):
        self.base, self.shop = shop, &shop.tables
        self.typical_time, self.typical_slope = typical_time, typical_slope
        self.times = times = shop.work.time.reshape(shop.tables.jobs, -1).astype(np.float32)
        self.load = (times / shop.work.machines).mean(axis=1, dtype=np.float64)
        self.free = allocate(shop.tables.machines, np.float32)

    cdef real run(self, real* free, int job) noexcept nogil:
        """Append a job to free times that rise within each stage, and return its completion."""
        cdef real ready = self.shop.release[job]
        cdef int stage, at, count
        for stage in range(self.shop.stages):
            count = self.shop.stage[stage].machines
            at = best_fit(free, count, ready)
            ready = max(ready, free[at]) + self.times[job, stage]
            while at + 1 < count and free[at + 1] < ready:
                free[at], at = free[at + 1], at + 1
            free[at], free = ready, free + count
        return ready

    cdef Point time_order(self, const int* order, real* ends) noexcept nogil:
        """`ends` gets the completion of each place."""
        cdef Tally tally = no_jobs()
        cdef int place
        self.free[:] = 0
        for place in range(self.shop.jobs):
            ends[place] = self.run(&self.free[0], order[place])
            add_job(self.shop, order[place], ends[place], &tally)
        return point_of(self.shop, tally)

    cdef void write_plan(self, const int* order, Plan* plan) noexcept nogil:
        cdef real* free
        cdef real ready
        cdef int place, stage, machine, job
        self.free[:] = 0
        for place in range(self.shop.jobs):
            job = order[place]
            ready = self.shop.release[job]
            for stage in range(self.shop.stages):
                free = &self.free[self.shop.stage[stage].first_machine]
                machine = best_fit(free, self.shop.stage[stage].machines, ready)
                free[machine] = ready = max(ready, free[machine]) + self.times[job, stage]
                append(plan, job * self.shop.stages + stage, machine)


cdef inline int best_fit(const real* free, int count, real ready) noexcept nogil:
    """The machine that is free last of those that are free in time; or else the first to be."""
    cdef int machine, best = 0
    for machine in range(1, count):
        if free[machine] <= ready:
            best = machine if free[best] > ready or free[machine] >= free[best] else best
        elif free[machine] < free[best]:
            best = machine
    return best
