# Tuning of a dispatch rule. A state is a plan, with its rows laid end to end.
# It needs chain.pxi, tuner.pxi and dispatch.pxi.
#
# Later, a growing part of the best plan is kept and only the rest is simulated, so each stretch of
# time gets a rule of its own.

cdef double WHOLE_PLANS = 0.4  # The share of the budget before any of the plan is kept.
cdef double MOST_KEPT = 0.7
cdef double TRUST = 0.8  # In a `speed_up`. Below 1, so that plans that are nearly on time differ.


@cython.final
cdef class RuleChain(Chain):
    cdef Dispatcher dispatcher
    cdef Tuner tuner
    cdef float[::1] overall
    cdef public double kept  # The share of the first state that is never changed.
    # The share by which sweeps are expected to bring all completions forward. That is worth more
    # to a plan with many jobs that are a little late than to one with a few that are very late.
    cdef public double speed_up

    def __init__(
        self, Shop shop, Setting setting, state, Workload workload, starts, spread, int remembered
    ):
        self.dispatcher, self.tuner = Dispatcher(shop, workload), Tuner(starts, spread, remembered)
        self.overall = np.array(starts[0])
        super().__init__(shop, setting, state, SCALAR_EVALUATIONS)

    def best_rule(self):
        """For the whole of the plan."""
        return np.array(self.overall)

    def pool(self, list chains):
        pool_tuners([(<RuleChain?>each).tuner for each in chains])

    cdef void step(self, double progress) noexcept nogil:
        cdef double share = MOST_KEPT * max(progress - WHOLE_PLANS, 0.0) / (1 - WHOLE_PLANS)
        cdef int fixed = <int>((self.kept + (1 - self.kept) * share) * self.shop.operations)
        cdef const float* rule = self.tuner.propose(&self.stream, progress)
        memcpy(&self.current[0], &self.best[0], fixed * sizeof(Task))
        cdef Point point = self.dispatcher.simulate(rule, <Task*>&self.current[0], fixed)
        if self.speed_up:
            self.charge = TRUST * (self.cost_if_sooner() - cost_at(self.setting.weights, point))
        if self.wanted(point):
            self.keep(point, &self.current[0])
        self.tuner.learn(self.cost_of(point))
        if not fixed:
            copy_floats(self.overall, self.tuner.centre)

    cdef double cost_if_sooner(self) noexcept nogil:
        cdef TimingState timer = self.dispatcher.timer
        cdef int job
        for job in range(self.shop.tables.jobs):
            timer.ready[job] *= 1 - self.speed_up
        return cost_at(self.setting.weights, measure_timer(&self.shop.tables, timer))

    cdef void follow(self, Chain leader) noexcept nogil:
        Chain.follow(self, leader)
        copy_floats(self.overall, (<RuleChain>leader).overall)
        self.tuner.follow((<RuleChain>leader).tuner)
