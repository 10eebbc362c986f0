# An evolution strategy over dispatch rules. A state is a plan, with its rows laid end to end.
#
# A small change of rule reshuffles the whole schedule, so a cost is partly luck. Mutants therefore
# come from the mean of the best recent rules, not from the best ever. Later, a growing part of the
# best plan is kept and only the rest is simulated, so each stretch of time gets a rule of its own.

from operator import attrgetter

cdef enum:
    REMEMBERED = 20
    PARENTS = 4

cdef double WHOLE_PLANS = 0.4  # The share of the budget before any of the plan is kept.
cdef double MOST_KEPT = 0.7
cdef double MUTATED = 0.4  # The share of a rule's numbers that a mutant changes.
cdef double FARTHEST_RULE = 8  # Its exponential must leave keys finite.


@cython.final
cdef class RuleChain(Chain):
    cdef Dispatcher dispatcher
    cdef const float[:, ::1] starts  # Rules to try as they are, before any mutant.
    cdef const float[::1] spread
    cdef float[::1] centre, overall
    cdef float[:, ::1] tried  # [REMEMBERED, number], as a ring.
    cdef double[REMEMBERED] costs
    cdef long long tries

    def __init__(self, Shop shop, Setting setting, state, Workload workload, starts, spread):
        self.dispatcher, self.starts, self.spread = Dispatcher(shop, workload), starts, spread
        rule = starts[0]
        self.centre, self.overall = np.array(rule), np.array(rule)
        self.tried = allocate_rows(REMEMBERED, len(rule), np.float32)
        super().__init__(shop, setting, state, SCALAR_EVALUATIONS)

    def best_rule(self):
        """For the whole of the plan."""
        return np.array(self.overall)

    cdef void step(self, double progress) noexcept nogil:
        cdef double kept = MOST_KEPT * max(progress - WHOLE_PLANS, 0.0) / (1 - WHOLE_PLANS)
        cdef double reach = 0.7 * pow(0.4, progress)
        cdef int number, slot = self.tries % REMEMBERED
        cdef int fixed = <int>(kept * self.shop.operations)
        cdef float* rule = &self.tried[slot, 0]
        for number in range(self.centre.shape[0]):
            rule[number] = self.centre[number]
            if self.tries < self.starts.shape[0]:
                rule[number] = self.starts[self.tries, number]
            elif chance(&self.stream, MUTATED):
                rule[number] += reach * self.spread[number] * bell(&self.stream)
                rule[number] = min(max(rule[number], -FARTHEST_RULE), FARTHEST_RULE)
        memcpy(&self.current[0], &self.best[0], fixed * sizeof(Task))
        cdef Point point = self.dispatcher.simulate(rule, <Task*>&self.current[0], fixed)
        self.costs[slot] = self.cost_of(point)
        self.tries += 1
        if self.wanted(point):
            self.keep(point, &self.current[0])
        self.recentre()
        if not fixed:
            memcpy(&self.overall[0], &self.centre[0], self.centre.shape[0] * sizeof(float))

    cdef void follow(self, RuleChain leader) noexcept nogil:
        """Go on from where the leader stands, with one's own random stream."""
        cdef Py_ssize_t numbers = self.centre.shape[0] * sizeof(float)
        memcpy(&self.best[0], &leader.best[0], self.best.shape[0] * sizeof(int))
        memcpy(&self.centre[0], &leader.centre[0], numbers)
        memcpy(&self.overall[0], &leader.overall[0], numbers)
        memcpy(&self.tried[0, 0], &leader.tried[0, 0], REMEMBERED * self.tried.strides[0])
        memcpy(self.costs, leader.costs, sizeof(self.costs))
        self.tries, self.best_cost = leader.tries, leader.best_cost

    cdef void recentre(self) noexcept nogil:
        cdef int known = min(self.tries, REMEMBERED), parents = min(1 + known // 6, PARENTS)
        cdef int slot, other, better, number
        self.centre[:] = 0
        for slot in range(known):
            better = 0
            for other in range(known):
                if other < slot:
                    better += self.costs[other] <= self.costs[slot]
                else:
                    better += self.costs[other] < self.costs[slot]
            if better < parents:
                for number in range(self.centre.shape[0]):
                    self.centre[number] += self.tried[slot, number] / parents


def meet(list chains):
    """Of rule chains in one shop, the worse half take over from the better half."""
    cdef int index, count = len(chains), half = count // 2
    cdef size_t[::1] ranked = addresses(sorted(chains, key=attrgetter("best_cost")))
    # The whole team, since OpenMP would end the threads that a smaller one leaves out.
    for index in prange(count, nogil=True, schedule="static", chunksize=1, num_threads=count):
        if index >= half:
            (<RuleChain><PyObject*>ranked[index]).follow(<RuleChain><PyObject*>ranked[index % half])
