# Tuning of a dispatch rule. A state is a plan, with its rows laid end to end. It needs tuner.pxi.
#
# Later, a growing part of the best plan is kept and only the rest is simulated, so each stretch of
# time gets a rule of its own.

from operator import attrgetter

cdef double WHOLE_PLANS = 0.4  # The share of the budget before any of the plan is kept.
cdef double MOST_KEPT = 0.7


@cython.final
cdef class RuleChain(Chain):
    cdef Dispatcher dispatcher
    cdef Tuner tuner
    cdef float[::1] overall
    cdef public double given  # The share of the first state that is never changed.

    def __init__(self, Shop shop, Setting setting, state, Workload workload, starts, spread):
        self.dispatcher, self.tuner = Dispatcher(shop, workload), Tuner(starts, spread)
        self.overall = np.array(starts[0])
        super().__init__(shop, setting, state, SCALAR_EVALUATIONS)

    def best_rule(self):
        """For the whole of the plan."""
        return np.array(self.overall)

    cdef void step(self, double progress) noexcept nogil:
        cdef double kept = MOST_KEPT * max(progress - WHOLE_PLANS, 0.0) / (1 - WHOLE_PLANS)
        cdef int fixed = <int>((self.given + (1 - self.given) * kept) * self.shop.operations)
        cdef const float* rule = self.tuner.propose(&self.stream, progress)
        memcpy(&self.current[0], &self.best[0], fixed * sizeof(Task))
        cdef Point point = self.dispatcher.simulate(rule, <Task*>&self.current[0], fixed)
        if self.wanted(point):
            self.keep(point, &self.current[0])
        self.tuner.learn(self.cost_of(point))
        if not fixed:
            memcpy(&self.overall[0], &self.tuner.centre[0], self.overall.shape[0] * sizeof(float))

    cdef void follow(self, RuleChain leader) noexcept nogil:
        """Go on from where the leader stands, with one's own random stream."""
        memcpy(&self.best[0], &leader.best[0], self.best.shape[0] * sizeof(int))
        memcpy(&self.overall[0], &leader.overall[0], self.overall.shape[0] * sizeof(float))
        self.tuner.follow(leader.tuner)
        self.best_cost = leader.best_cost


def meet(list chains):
    """Of rule chains in one shop, the worse half take over from the better half."""
    cdef int index, count = len(chains), half = count // 2
    cdef size_t[::1] ranked = addresses(sorted(chains, key=attrgetter("best_cost")))
    # The whole team, since OpenMP would end the threads that a smaller one leaves out.
    for index in prange(count, nogil=True, schedule="static", chunksize=1, num_threads=count):
        if index >= half:
            (<RuleChain><PyObject*>ranked[index]).follow(<RuleChain><PyObject*>ranked[index % half])
