# Where a sweep's paths leave the plan: the tail after each job's last operation.
# It needs heads_and_tails.pxi.
#
# It is 0 where a later completion costs 1 for each unit of time. Tails are logarithms of such
# rates, so a soft maximum adds the rates of several terms.

cdef double FEEDER_RATE = 4  # What it costs to be just in time for a lock, over all other rates.


@cython.final
cdef class Exits:
    cdef char apart[ALIGNMENT]
    cdef const Tables* shop
    cdef Weights weights
    # [job]: the tail for the makespan and the greatest lateness, whose rates all jobs share.
    cdef real[::1] shared

    def __init__(self, Shop shop, Weights weights):
        self.shop, self.weights = &shop.tables, weights
        self.shared = allocate(shop.tables.jobs, np.float32)

    cdef void find(self, HeadsAndTails plan) noexcept nogil:
        """From the last sweep's times."""
        cdef const Tables* shop = self.shop
        cdef const double* ends = plan.timer.ready
        cdef real last = 0
        cdef int job
        for job in range(shop.jobs):
            if plan.last_node[job] != NONE:
                last = soft_max(plan.soft, last, ends[job] + shop.tail[job])
        cdef real for_makespan = plan.soft.scale * log(self.weights.makespan + 1e-30) - last
        for job in range(shop.jobs):
            self.shared[job] = for_makespan + shop.tail[job]
        if self.weights.criterion * shop.criterion.max_lateness:
            self.add_lateness(plan)
        for job in range(shop.jobs):
            if plan.last_node[job] != NONE:
                plan.nodes[plan.last_node[job]].job_tail = self.with_own(
                    plan.soft, self.shared[job], job, ends[job]
                )
        if shop.lock_count:
            self.hurry_feeders(plan)

    cdef inline real with_own(self, SoftMax soft, real tail, int job, double end) noexcept nogil:
        """That tail, and the one for the terms to which each job adds its own part."""
        cdef double rate, deadline = self.shop.deadline[job]
        rate = self.weights.criterion * late_slope(self.shop, job, end - deadline)
        if rate and deadline < INFINITY:
            tail = soft_max(soft, tail, soft.scale * log(rate) - soft_max(soft, end, deadline))
        rate = self.weights.criterion * steady_slope(self.shop, job)
        return soft_max(soft, tail, soft.scale * log(rate) - end) if rate else tail

    cdef void add_lateness(self, HeadsAndTails plan) noexcept nogil:
        """The jobs that are nearly the latest share the rate, as the last do for the makespan."""
        cdef const Tables* shop = self.shop
        cdef double rate = self.weights.criterion * shop.criterion.max_lateness
        cdef real greatest = NEVER, tail
        cdef int job
        for job in range(shop.jobs):
            if self.counts_for_lateness(plan, job):
                greatest = soft_max(plan.soft, greatest, plan.timer.ready[job] - shop.deadline[job])
        for job in range(shop.jobs):
            if self.counts_for_lateness(plan, job):
                tail = plan.soft.scale * log(rate) - greatest - shop.deadline[job]
                self.shared[job] = soft_max(plan.soft, self.shared[job], tail)

    cdef inline bint counts_for_lateness(self, HeadsAndTails plan, int job) noexcept nogil:
        return (
            self.shop.deadline[job] < INFINITY and plan.last_node[job] != NONE
            and not is_feeder(self.shop, job)
        )

    cdef void hurry_feeders(self, HeadsAndTails plan) noexcept nogil:
        """A feeder outweighs all other jobs, and the more the later it is."""
        cdef const Tables* shop = self.shop
        cdef double slopes = shop.criterion.max_lateness
        cdef real costly
        cdef int index, job
        for job in range(shop.jobs):
            if plan.last_node[job] != NONE:
                slopes += late_slope(shop, job, plan.timer.ready[job] - shop.deadline[job])
                slopes += steady_slope(shop, job)
        cdef double rate = self.weights.makespan + self.weights.criterion * slopes + 1e-30
        for index in range(shop.lock_count):
            job = shop.locks[index].feeder
            if job != NONE:
                costly = lock_begins(shop, plan.timer)[index] + shop.deadline[job]
                costly -= shop.locks[index].start
                plan.nodes[plan.last_node[job]].job_tail = (
                    plan.soft.scale * log(FEEDER_RATE * rate) - costly
                )
