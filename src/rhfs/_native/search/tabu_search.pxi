# Tabu search on the critical path, for the makespan of a shop without setups. A state is a plan,
# with its rows laid end to end.
# It needs chain.pxi and graph.pxi.
#
# A block is a run of critical operations on one machine. An operation moves to either end of its
# block, or from there into it (Zhang and others, 2007), or to another machine (Mastrolilli and
# Gambardella, 2000). Heads and tails estimate each move (Balas and Vazacopoulos, 1998).

cdef enum:
    TABU_SLOTS = 1 << 14  # Pairs that share one only forbid a little too much.
    MOVES_IN_STEP = 4
    FARTHEST_MOVE = 24  # Within a block.
    MOST_REASSIGNED = 32  # Critical operations that are tried on other machines, about.
    LEAST_TENURE = 6  # Moves for which one may not be undone,
    TENURE_SPREAD = 8  # and the most that are drawn on top.
    PATIENCE = 5000  # Moves without a gain, before a restart.
    KICKS = 5

cdef double RESTART_TEMPERATURE = 0.1  # At first, in typical times.


cdef struct Choice:
    int operation, machine, before
    real estimate
    int ties  # How many it has been drawn from.


@cython.final
cdef class TabuChain(Chain):
    cdef Graph graph
    cdef const Vertex* vertices
    cdef int[::1] path, anchor
    cdef long long[::1] forbidden  # Until which move an order of two, or a machine, is tabu.
    cdef long long moves, last_gain
    cdef Choice allowed, any
    cdef real lowest, anchored  # The makespans of `current`, which this run has found; of `anchor`.
    cdef double typical

    def __init__(self, Shop shop, Setting setting, state, double typical_time):
        super().__init__(shop, setting, state, BATCH)
        self.graph, self.typical = Graph(shop), typical_time
        self.vertices, self.anchor = self.graph.vertices, np.array(state)
        self.path = allocate(shop.operations, np.intc)
        self.forbidden = allocate(TABU_SLOTS, np.longlong)
        self.graph.read(<const Task*>&self.current[0])
        self.lowest = self.anchored = INFINITY

    cdef void step(self, double progress) noexcept nogil:
        for _ in range(MOVES_IN_STEP):
            if self.graph.makespan < self.lowest:
                self.lowest, self.last_gain = self.graph.makespan, self.moves
                self.graph.write(<Task*>&self.current[0])
                if self.wanted(Point(self.lowest, 0)):
                    self.keep(Point(self.lowest, 0), &self.current[0])
            if self.moves - self.last_gain > PATIENCE:
                self.restart(progress)
            self.find_moves()
            self.make(self.allowed if self.allowed.ties else self.any)

    cdef void restart(self, double progress) noexcept nogil:
        """From this run's best plan, or from the last one that was accepted; after a few kicks."""
        cdef double temperature = RESTART_TEMPERATURE * self.typical * (1 - progress)
        if self.lowest + temperature * log(uniform(&self.stream)) <= self.anchored:
            self.anchored = self.lowest
            memcpy(&self.anchor[0], &self.current[0], self.graph.size * sizeof(Task))
        self.graph.read(<const Task*>&self.anchor[0])
        self.lowest, self.last_gain = INFINITY, self.moves
        for _ in range(KICKS):
            self.find_moves()
            self.make(self.any)

    cdef void find_moves(self) noexcept nogil:
        cdef int count = self.graph.critical_path(&self.path[0], &self.stream), at, last = 0
        self.allowed = self.any = Choice(NONE, NONE, NONE, INFINITY, 0)
        for at in range(count):
            if at + 1 == count or self.vertices[self.path[at]].before != self.path[at + 1]:
                self.try_block(at, last, at + 1 < count, last > 0)
                last = at + 1
            if choices_of(self.graph.shop, &self.graph.shop.operations[self.path[at]]) > 1:
                if below(&self.stream, count) < MOST_REASSIGNED:
                    self.try_machines(self.path[at])

    cdef void try_block(self, int first, int last, bint front, bint back) noexcept nogil:
        """The path runs backwards. Only a new end can gain, and none that is the path's own."""
        cdef int gap
        for gap in range(1, min(first - last, <int>FARTHEST_MOVE) + 1):
            if front:
                self.try_passing(first - gap, first)
            if front and gap > 1:
                self.try_passing(first, first - gap)
            if back and not (front and gap == first - last):
                self.try_passing(last + gap, last)
                if gap > 1:
                    self.try_passing(last, last + gap)

    cdef void try_passing(self, int source, int target) noexcept nogil:
        """The operation at one place of the path goes past all up to another."""
        cdef const Vertex* vertices = self.vertices
        cdef int moved = self.path[source], far = self.path[target], index, at
        cdef bint later = target < source, is_tabu = False
        if later and self.graph.may_lead(vertices[moved].job_after, far):
            return
        if not later and self.graph.may_lead(far, vertices[moved].job_before):
            return
        cdef int[FARTHEST_MOVE + 1] run
        cdef real[FARTHEST_MOVE + 1] starts
        cdef int count = 1 + (source - target if later else target - source)
        cdef int earliest = max(source, target), latest = min(source, target)
        for at in range(count - 1):
            index = run[at + (not later)] = self.path[earliest - at - later]
            is_tabu |= self.is_tabu(index, moved) if later else self.is_tabu(moved, index)
        run[count - 1 if later else 0] = moved
        cdef real end = vertices[vertices[self.path[earliest]].before].end, estimate = 0
        cdef real tail = vertices[vertices[self.path[latest]].after].tail
        for at in range(count):
            starts[at] = max(end, vertices[vertices[run[at]].job_before].end)
            end = starts[at] + vertices[run[at]].time
        for at in range(count - 1, -1, -1):
            tail = vertices[run[at]].time + max(tail, vertices[vertices[run[at]].job_after].tail)
            estimate = max(estimate, starts[at] + tail)
        index = far if later else vertices[far].before
        self.consider(Choice(moved, vertices[moved].machine, index, estimate, 1), is_tabu)

    cdef void try_machines(self, int moved) noexcept nogil:
        """Each other machine, at its best place."""
        cdef const Vertex* vertices = self.vertices
        cdef const Vertex* vertex = &vertices[moved]
        cdef const Operation* own = &self.graph.shop.operations[moved]
        cdef real ready = vertices[vertex.job_before].end, tail = vertices[vertex.job_after].tail
        cdef real time, estimate
        cdef int index, machine, before, after, none = self.graph.size
        cdef bint stays = self.is_tabu(moved, moved)
        cdef Choice best
        for index in range(choices_of(self.graph.shop, own)):
            machine = self.graph.first_machine(moved) + choice_at(self.graph.shop, own, index)
            time = self.graph.time_on(moved, machine)
            if machine == vertex.machine or ready + time + tail > self.allowed.estimate:
                continue
            best = Choice(moved, machine, NONE, INFINITY, 1)
            before, after = none, self.graph.first[machine]
            while vertices[after].end <= ready and after != none:
                before, after = after, vertices[after].after
            while not self.graph.may_lead(vertex.job_after, before):
                estimate = max(ready, vertices[before].end) + time + max(tail, vertices[after].tail)
                if estimate < best.estimate and not self.graph.may_lead(after, vertex.job_before):
                    best.before, best.estimate = before, estimate
                if vertices[after].tail <= tail:
                    break
                before, after = after, vertices[after].after
            if best.before != NONE:
                self.consider(best, stays or self.is_tabu(moved, none + machine))

    cdef inline void consider(self, Choice choice, bint is_tabu) noexcept nogil:
        """Keep a random one of all, and a random one of the best that are allowed."""
        choice.ties = self.any.ties + 1
        if not below(&self.stream, choice.ties):
            self.any = choice
        self.any.ties = choice.ties
        if is_tabu and choice.estimate >= self.lowest or choice.estimate > self.allowed.estimate:
            return
        choice.ties = 1 + (self.allowed.ties if choice.estimate == self.allowed.estimate else 0)
        if not below(&self.stream, choice.ties):
            self.allowed = choice
        self.allowed.ties = choice.ties

    cdef inline long long* slot(self, int one, int other) noexcept nogil:
        return &self.forbidden[(one * 0x9E3779B1U + other * 0x85EBCA77U) >> 18 & (TABU_SLOTS - 1)]

    cdef inline bint is_tabu(self, int one, int other) noexcept nogil:
        """Whether one may not come before the other. Past the operations, that is a machine; and
        the same one twice is any other machine.
        """
        return self.slot(one, other)[0] > self.moves

    cdef void make(self, Choice choice) noexcept nogil:
        """And forbid for a while what would undo it."""
        self.moves += 1
        if not choice.ties:
            return
        cdef int moved = choice.operation, other = moved, none = self.graph.size
        cdef const Vertex* vertices = self.vertices
        cdef int tenure = LEAST_TENURE + below(&self.stream, TENURE_SPREAD)
        cdef long long until = self.moves + tenure
        if choice.machine != vertices[moved].machine:
            self.slot(moved, none + vertices[moved].machine)[0] = until
            self.slot(moved, moved)[0] = self.moves + tenure // 2  # Or it would only wander.
        elif choice.before != none and vertices[choice.before].position > vertices[moved].position:
            while other != choice.before:
                other = vertices[other].after
                self.slot(moved, other)[0] = until
        else:
            while vertices[other].before != choice.before:
                other = vertices[other].before
                self.slot(other, moved)[0] = until
        self.graph.move(moved, choice.machine, choice.before)
