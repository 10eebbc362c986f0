# Threads that sweep a plan together, each a span of it.
# It needs chain.pxi and spans.pxi.
#
# In a round, every span gets several sweeps. The spans are then joined, and one thread times the
# plan, finds its tails and cuts it at other places. Every span has its own random stream, so the
# result does not depend on which thread runs it, or when.

cdef enum:
    TIMING_EVALUATIONS = SCALAR_EVALUATIONS // 4  # For the work of a sweep that makes no moves.


cdef struct Team:
    int threads
    int spans  # Of each plan.
    int sweeps  # Of each span in a round.
    double slack  # The share of the slack that a span is shown.
    int meetings  # At which the worst plan gives way to a copy of the best.
    double first_meeting  # The share of the budget before them.


@cython.final
cdef class CutPlan:
    """The spans lie on a ring, so the first one has a second piece at the end of the plan."""

    cdef char apart[ALIGNMENT]
    cdef Sweeping sweeping
    cdef HeadsAndTails whole
    cdef uint64_t stream
    cdef Exits exits
    cdef tuple pieces
    cdef int spans
    cdef Point point

    def __init__(self, Shop shop, Weights weights, Sweeping sweeping, Team team, uint64_t stream):
        self.sweeping, self.spans, self.exits = sweeping, team.spans, Exits(shop, weights)
        self.whole, self.stream = HeadsAndTails(shop, shop.operations), stream
        room, pieces = shop.operations // team.spans + 2, []
        for _ in range(team.spans + 1):
            own = Sweeper(shop, room, sweeping.noise, next_word(&self.stream))
            pieces.append(SpanSweeper(own, self.whole, self.exits, team.slack))
        self.pieces = tuple(pieces)
        (<SpanSweeper>pieces[0]).label = np.arange(shop.tables.machines, dtype=np.intc)

    cdef inline PyObject* piece(self, int index) noexcept nogil:
        return item_of(<PyObject*>self.pieces, index)

    cdef void cut(self, double progress) noexcept nogil:
        """Time the plan, and show each piece what comes before and after it."""
        cdef const Tables* shop = &self.whole.shop.tables
        cdef double offset = uniform(&self.stream)
        cdef int index, begin = 0, end
        self.whole.set_width(width_at(self.sweeping, progress))
        self.whole.link_jobs()
        fresh_timer(shop, self.whole.timer_memory)
        for index in range(self.spans + 1):
            end = <int>(min((index + offset) / self.spans, 1.0) * self.whole.size)
            (<SpanSweeper>self.piece(index)).begin = begin
            (<SpanSweeper>self.piece(index)).end = end
            copy_machines(shop, (<SpanSweeper>self.piece(index)).start, self.whole.timer)
            self.whole.retime(begin, end)
            begin = end
        self.point = measure_timer(shop, self.whole.timer)
        self.exits.find(self.whole)
        self.whole.fronts[:] = self.whole.size
        for index in range(self.spans, -1, -1):
            (<SpanSweeper>self.piece(index)).following[:] = self.whole.fronts
            begin, end = (<SpanSweeper>self.piece(index)).begin, begin
            self.whole.find_tails(begin, end)

    cdef void improve(self, int span, int sweeps) noexcept nogil:
        (<SpanSweeper>self.piece(span)).improve(sweeps)
        if not span:
            (<SpanSweeper>self.piece(self.spans)).improve(sweeps)

    cdef void label(self) noexcept nogil:
        cdef int index
        for index in range(self.spans):
            (<SpanSweeper>self.piece(index + 1)).follow(<SpanSweeper>self.piece(index))

    cdef void join(self, int span) noexcept nogil:
        (<SpanSweeper>self.piece(span)).give_nodes()
        if not span:
            (<SpanSweeper>self.piece(self.spans)).give_nodes()


@cython.final
cdef class SpanChain(Chain):
    """A state is a plan, with its rows laid end to end. It starts its own threads.

    There is a plan for each of the `sweepings`. They begin as the `states`, taken in turn.
    """

    cdef Team team
    cdef const int[:, ::1] states
    cdef tuple plans
    cdef int count, met

    def __init__(self, Shop shop, Setting setting, list sweepings, Team team, states):
        self.team, self.count, self.states = team, len(sweepings), states
        # Threads are charged also while they wait for a plan to be cut.
        evaluations = self.count * (team.sweeps * SCALAR_EVALUATIONS + TIMING_EVALUATIONS)
        super().__init__(shop, setting, states[0], evaluations + team.threads * TIMING_EVALUATIONS)
        self.plans = tuple([
            CutPlan(shop, setting.weights, each, team, next_word(&self.stream))
            for each in sweepings
        ])

    cdef inline PyObject* plan_at(self, int index) noexcept nogil:
        return item_of(<PyObject*>self.plans, index)

    cdef void step(self, double progress) noexcept nogil:
        cdef int index, spans = self.team.spans, threads = self.team.threads
        if not self.evaluations:
            for index in prange(self.count, schedule="static", num_threads=threads):
                (<CutPlan>self.plan_at(index)).whole.take_plan(
                    <const Task*>&self.states[index % self.states.shape[0], 0]
                )
                (<CutPlan>self.plan_at(index)).cut(progress)
        for index in prange(self.count * spans, schedule="static", num_threads=threads):
            (<CutPlan>self.plan_at(index // spans)).improve(index % spans, self.team.sweeps)
        for index in range(self.count):
            (<CutPlan>self.plan_at(index)).label()
        for index in prange(self.count * spans, schedule="static", num_threads=threads):
            (<CutPlan>self.plan_at(index // spans)).join(index % spans)
        cdef double since = (progress - self.team.first_meeting) / (1 - self.team.first_meeting)
        if since * self.team.meetings > self.met:
            self.met += 1
            self.meet()
        for index in prange(self.count, schedule="static", num_threads=threads):
            (<CutPlan>self.plan_at(index)).cut(progress)
        for index in range(self.count):
            self.offer(<CutPlan>self.plan_at(index))

    cdef void meet(self) noexcept nogil:
        cdef int index, best = 0, worst = 0
        for index in range(self.count):
            if self.cost_of_copy(index) < self.cost_of_copy(best):
                best = index
            if self.cost_of_copy(index) > self.cost_of_copy(worst):
                worst = index
        if best != worst:
            memcpy(
                (<CutPlan>self.plan_at(worst)).whole.nodes,
                (<CutPlan>self.plan_at(best)).whole.nodes, self.shop.operations * sizeof(Node),
            )

    cdef inline double cost_of_copy(self, int index) noexcept nogil:
        return self.cost_of((<CutPlan>self.plan_at(index)).point)

    cdef void offer(self, CutPlan plan) noexcept nogil:
        if self.wanted(plan.point):
            plan.whole.write_plan(<Task*>&self.current[0])
            self.keep(plan.point, &self.current[0])
