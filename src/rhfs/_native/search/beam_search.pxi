# Beam search for the job order of a plain line: stages of identical machines, and no setups,
# learning or skips. A state is a job permutation, and each stage takes the jobs in that order.
# It needs pauses.pxi, chain.pxi, tuner.pxi and line.pxi.
#
# A node is the beginning of an order. It is ranked by its tardiness so far, plus the price of the
# machines' time that it has used, plus what the open jobs would cost at their best later places.
# Those prices come from the best order so far: time costs as much as the late jobs that follow.
# Narrow beams tune how the price is shared among the stages, and ever wider ones then use that.
#
# Each lane appends another job to a node. The jobs that can be appended are a pool, which is filled
# in the best order, so that a level costs the same in any shop.

cdef enum:
    POOL = 384
    NARROWEST = 4
    WIDEST_BEAM = 2048
    MOST_LINKS = 1_000_000  # Levels x width.
    NODE_WORK = 40  # What a node takes beside its pool, in jobs appended.
    EVALUATION_WORK = 12  # For each job, the appends that take as long as an evaluation.
    LATER_PLACES = 48  # That are tried for an open job.
    AT_ONCE = 4  # Vectors, so that the CPU has other work while one waits for its last stage.

cdef double NEARLY_LATE = 8  # In typical times, within which a job counts as partly late.


cdef struct Guide:
    float price  # The logarithm of a factor on the price of time.
    # The longest paths run from the first stage at first to the last stage at last.
    float tilt  # How strongly the price follows them,
    float early  # and how early they pass the middle stage.
    float patience  # The logarithm of the jobs that count as late anyway, at first.
    float idle  # The share of the usual idle time that a later job is expected to cause.


cdef struct Child:
    real key, tardiness, makespan
    int parent, job


cdef struct Level:
    # Its nodes, the best first.
    int size
    Child* nodes
    uint64_t* marks  # A hash of each one's set of jobs.
    real* free  # [node, machine], rising within each stage.
    real* open  # [node, slot]: 1 for a job of the pool that it lacks, and else 0.


@cython.final
cdef class BeamChain(Chain):
    cdef Line line
    cdef Tuner tuner
    cdef Guide guide
    cdef list memory
    cdef int jobs, widest, width, depth, expanded
    cdef Level level, spare
    cdef Child* heap  # The best children so far, the worst on top.
    cdef int children
    cdef int[:, :, ::1] links  # [depth, node]: its parent and its job.
    cdef uint64_t[::1] seen
    # The pool, by slot.
    cdef int pooled, entered
    cdef int[::1] job, later_place, slot_of
    cdef real[::1] release, due, weight, later_cost, load
    cdef real[:, ::1] times  # [stage, slot]
    # By place in the order that the prices come from, which is `current`.
    cdef real[::1] ends, prices
    cdef real[::1] stage_price
    cdef double idle, work, deadline, spent, work_spent

    def __init__(self, Line line, Setting setting, order, guides, spread):
        cdef Shop shop = line.base
        self.line, self.tuner, self.memory = line, Tuner(guides, spread), []
        self.jobs = len(order)
        self.widest = max(min(WIDEST_BEAM, MOST_LINKS // self.jobs), NARROWEST)
        self.level, self.spare = self.new_level(shop), self.new_level(shop)
        self.heap = <Child*>claim(self.memory, 2 * self.widest * sizeof(Child))
        self.links = np.empty((self.jobs, self.widest, 2), np.intc)
        self.seen = allocate(8 * self.widest, np.uint64)
        self.job, self.later_place = allocate_rows(2, POOL, np.intc)
        self.slot_of = allocate(self.jobs, np.intc)
        self.release, self.due, self.weight, self.later_cost, self.load = allocate_rows(
            5, POOL, np.float32
        )
        self.times = allocate_rows(shop.tables.stages, POOL, np.float32)
        self.ends, self.prices = allocate_rows(2, self.jobs, np.float32)
        self.stage_price = allocate(shop.tables.stages, np.float32)
        self.depth = self.jobs
        super().__init__(shop, setting, order, BATCH)

    cdef Level new_level(self, Shop shop):
        return Level(
            0,
            <Child*>claim(self.memory, self.widest * sizeof(Child)),
            <uint64_t*>claim(self.memory, self.widest * sizeof(uint64_t)),
            <real*>claim(self.memory, self.widest * shop.tables.machines * sizeof(real)),
            <real*>claim(self.memory, self.widest * POOL * sizeof(real)),
        )

    cdef void write_plan(self, const int* state, Plan* plan) noexcept nogil:
        self.line.write_plan(state, plan)

    cdef void step(self, double progress) noexcept nogil:
        self.spent, self.work_spent = progress, self.work
        cdef double stop = <double>(self.evaluations + BATCH) * EVALUATION_WORK * self.jobs
        while self.work < stop:
            if self.depth == self.jobs:
                self.begin_beam()
            if not self.expanded:
                self.begin_level()
            self.expand(self.expanded)
            self.work += self.pooled + NODE_WORK
            self.expanded += 1
            if self.expanded == self.level.size:
                self.end_level()
            if self.depth == self.jobs:
                self.end_beam()

    cdef void begin_beam(self) noexcept nogil:
        cdef double share = self.spent * (0.02 + self.spent)
        self.deadline = self.spent + share if self.spent + 1.6 * share < 1 else 0.98
        self.guide = (<const Guide*>self.tuner.propose(&self.stream, self.spent))[0]
        memcpy(&self.current[0], &self.best[0], self.jobs * sizeof(int))
        self.find_prices()
        self.depth = self.pooled = self.entered = 0
        self.level.size, self.level.nodes[0], self.level.marks[0] = 1, Child(0, 0, 0, 0, 0), 0
        memset(self.level.free, 0, self.shop.tables.machines * sizeof(real))
        memset(self.level.open, 0, POOL * sizeof(real))

    cdef void find_prices(self) noexcept nogil:
        cdef const Tables* shop = &self.shop.tables
        cdef Point point = self.line.time_order(&self.current[0], &self.ends[0])
        cdef double late = 0, lateness, busy = 0
        cdef int place, job
        if self.wanted(point):
            self.keep(point, &self.current[0])
        for place in range(self.jobs - 1, -1, -1):
            job = self.current[place]
            self.prices[place] = exp(self.guide.price) * (
                late + self.setting.weights.makespan * (place + 1 < self.jobs)
                + exp(self.guide.patience) * self.setting.weights.criterion
                * self.line.typical_slope * (self.jobs - 1 - place) / self.jobs
            )
            lateness = (self.ends[place] - shop.due[job]) / (NEARLY_LATE * self.line.typical_time)
            lateness = min(max(0.5 + lateness / 2, 0.0), 1.0)
            late += self.setting.weights.criterion * shop.weight[job] * lateness
            busy += self.line.load[job]
        self.idle = self.guide.idle * max(point.makespan - self.ends[0] - busy, 0.0) / self.jobs

    cdef void begin_level(self) noexcept nogil:
        cdef const Tables* shop = &self.shop.tables
        cdef int slot, stage
        while self.pooled < POOL and self.entered < self.jobs:
            for slot in range(self.level.size):
                self.level.open[slot * POOL + self.pooled] = 1
            self.put(self.pooled, self.current[self.entered])
            self.pooled, self.entered = self.pooled + 1, self.entered + 1
        for slot in range(self.pooled):
            if self.later_place[slot] <= self.depth:
                self.find_later_place(slot)
        cdef double phase = 2.0 * self.depth / self.jobs - 1 + self.guide.early
        cdef double growth = exp(2 * self.guide.tilt * phase / shop.stages), share = 1, total = 0
        for stage in range(shop.stages):
            total, share = total + share, share * growth
        share = self.prices[self.depth] / total
        for stage in range(shop.stages):
            self.stage_price[stage], share = share / shop.stage[stage].machines, share * growth
        self.width, self.children = self.affordable_width(), 0

    cdef int affordable_width(self) noexcept nogil:
        if not self.spent:
            return NARROWEST
        cdef double left = self.work_spent * self.deadline / self.spent - self.work
        cdef double levels = self.jobs - self.depth
        cdef double pool = self.pooled if self.entered + POOL < self.jobs else 0.6 * self.pooled
        return <int>min(max(left / (levels * (pool + NODE_WORK)), <double>NARROWEST), self.widest)

    cdef void put(self, int slot, int job) noexcept nogil:
        cdef const Tables* shop = &self.shop.tables
        cdef int stage
        self.job[slot], self.slot_of[job], self.later_place[slot] = job, slot, NONE
        self.release[slot], self.due[slot] = shop.release[job], shop.due[job]
        self.weight[slot], self.load[slot] = shop.weight[job], self.line.load[job] + self.idle
        for stage in range(shop.stages):
            self.times[stage, slot] = self.line.times[job, stage]

    cdef void find_later_place(self, int slot) noexcept nogil:
        """Of some that are spread evenly, and the last at which the job is on time."""
        cdef int place = self.depth + 1, stride = (self.jobs - place) // LATER_PLACES + 1
        cdef real rate = self.setting.weights.criterion * self.weight[slot]
        cdef real due = self.due[slot], cost, lowest = INFINITY
        cdef int best = self.jobs
        while place < self.jobs:
            cost = self.prices[place] * self.load[slot]
            cost += rate * max(self.ends[place] - due, <real>0)
            best = place if cost <= lowest else best
            lowest = min(lowest, cost)
            if place + stride >= self.jobs:
                place += 1
            else:
                place += 1 if self.ends[place] <= due < self.ends[place + stride] else stride
        self.later_place[slot], self.later_cost[slot] = best, lowest if best < self.jobs else 0

    cdef void expand(self, int parent) noexcept nogil:
        cdef const Tables* shop = &self.shop.tables
        cdef const vreal* open = <const vreal*>(self.level.open + parent * POOL)
        cdef const vreal* later = <const vreal*>&self.later_cost[0]
        cdef const real* free = self.level.free + parent * shop.machines
        cdef vreal total = splat(0)
        cdef int vector, index, stage, vectors = vectors_for(self.pooled)
        for vector in range(vectors):
            total = total + open[vector] * later[vector]
        cdef real base = self.setting.weights.criterion * self.level.nodes[parent].tardiness
        for index in range(LANES):
            base += lane_of(&total, index)
        for stage in range(shop.stages):
            for index in range(shop.stage[stage].machines):
                base += self.stage_price[stage] * free[shop.stage[stage].first_machine + index]
        for vector in range((vectors + AT_ONCE - 1) // AT_ONCE):
            if shop.widest > 1:
                self.append_jobs(True, parent, AT_ONCE * vector, base)
            else:
                self.append_jobs(False, parent, AT_ONCE * vector, base)

    cdef inline void append_jobs(
        self, bint parallel, int parent, int first, real base
    ) noexcept nogil:
        """Offer the children for a few vectors of slots."""
        cdef const Tables* shop = &self.shop.tables
        cdef const real* free = self.level.free + parent * shop.machines
        cdef const vreal* open = <const vreal*>(self.level.open + parent * POOL) + first
        cdef const vreal* times = <const vreal*>&self.times[0, 0] + first
        cdef vreal[AT_ONCE] ready, cost
        cdef vreal taken, tardiness, key
        cdef int at, stage, index, machines
        for at in range(AT_ONCE):
            ready[at], cost[at] = (<vreal*>&self.release[0])[first + at], splat(base)
        for stage in range(shop.stages):
            machines = shop.stage[stage].machines if parallel else 1
            for at in range(AT_ONCE):
                taken = splat(free[0])  # The free time of the machine that fits best.
                for index in range(1, machines):
                    taken = vselect(vless(ready[at], splat(free[index])), taken, splat(free[index]))
                ready[at] = vmax(ready[at], taken) + times[at]
                cost[at] = cost[at] + splat(self.stage_price[stage]) * (ready[at] - taken)
            free, times = free + machines, times + POOL // LANES
        for at in range(AT_ONCE):
            tardiness = vmax(ready[at] - (<vreal*>&self.due[0])[first + at], splat(0))
            tardiness = tardiness * (<vreal*>&self.weight[0])[first + at]
            key = cost[at] - (<vreal*>&self.later_cost[0])[first + at]
            key = key + splat(self.setting.weights.criterion) * tardiness
            key = vselect(vless(key, splat(-NEVER)), key, splat(-NEVER))  # If it has overflowed.
            key = vselect(vless(splat(0), open[at]), key, splat(INFINITY))
            while vany(vless(key, splat(self.threshold()))):
                index = first_lane(vless(key, splat(self.threshold())))
                self.offer(Child(
                    lane_of(&key, index),
                    self.level.nodes[parent].tardiness + lane_of(&tardiness, index),
                    max(self.level.nodes[parent].makespan, lane_of(&ready[at], index)),
                    parent, self.job[(first + at) * LANES + index],
                ))
                key = vselect(mask_of(1U << index), splat(INFINITY), key)

    cdef inline int room(self) noexcept nogil:
        """For children. Some will prove to be alike."""
        return self.width + self.width // 2

    cdef inline real threshold(self) noexcept nogil:
        return self.heap[0].key if self.children == self.room() else INFINITY

    cdef void offer(self, Child child) noexcept nogil:
        cdef int at = self.children
        if at == self.room():
            replace_top(self.heap, at, child)
            return
        while at and self.heap[(at - 1) // 2].key < child.key:
            self.heap[at], at = self.heap[(at - 1) // 2], (at - 1) // 2
        self.heap[at], self.children = child, self.children + 1

    cdef void end_level(self) noexcept nogil:
        """Of children with the same jobs and the same last one, only the best becomes a node."""
        cdef int index, machines = self.shop.tables.machines, buckets = 8 * self.width
        cdef Level old = self.level, new = self.spare
        cdef uint64_t mark, bucket
        cdef Child child
        cdef real* open
        cdef real* free
        for index in range(self.children - 1, 0, -1):
            child = self.heap[0]
            replace_top(self.heap, index, self.heap[index])
            self.heap[index] = child
        # Nodes that have long differed would fill the pool with jobs that each has run.
        cdef bint is_clogged = self.entered < self.jobs and self.entered - self.depth < POOL // 4
        memset(&self.seen[0], 0, buckets * sizeof(uint64_t))
        new.size = 0
        for index in range(1 if is_clogged else self.children):
            child = self.heap[index]
            mark = old.marks[child.parent] + new_stream(child.job, 0)
            bucket = (mark + child.job) % buckets
            if new.size < self.width and self.seen[bucket] != mark + child.job:
                self.seen[bucket] = mark + child.job
                new.nodes[new.size], new.marks[new.size] = child, mark
                self.links[self.depth, new.size, 0] = child.parent
                self.links[self.depth, new.size, 1] = child.job
                open, free = new.open + new.size * POOL, new.free + new.size * machines
                memcpy(open, old.open + child.parent * POOL, POOL * sizeof(real))
                memcpy(free, old.free + child.parent * machines, machines * sizeof(real))
                open[self.slot_of[child.job]] = 0
                self.line.run(free, child.job)
                new.size += 1
        self.level, self.spare, self.expanded, self.depth = new, old, 0, self.depth + 1
        self.retire()

    cdef void retire(self) noexcept nogil:
        """Take the jobs that every node has run out of the pool."""
        cdef real* open = self.level.open
        cdef int slot, node, size = self.level.size
        for slot in range(self.pooled - 1, -1, -1):
            node = 0
            while node < size and not open[node * POOL + slot]:
                node += 1
            if node == size:
                self.pooled -= 1
                self.put(slot, self.job[self.pooled])
                for node in range(size):
                    open[node * POOL + slot] = open[node * POOL + self.pooled]
                    open[node * POOL + self.pooled] = 0

    cdef void end_beam(self) noexcept nogil:
        cdef double lowest = INFINITY
        cdef int index, node, depth
        cdef Point point
        for index in range(self.level.size):
            point = Point(self.level.nodes[index].makespan, self.level.nodes[index].tardiness)
            lowest = min(lowest, self.cost_of(point))
            if self.wanted(point):
                node = index
                for depth in range(self.jobs - 1, -1, -1):
                    self.current[depth] = self.links[depth, node, 1]
                    node = self.links[depth, node, 0]
                self.keep(point, &self.current[0])
        self.tuner.learn(lowest)


cdef inline void replace_top(Child* heap, int size, Child child) noexcept nogil:
    cdef int at = 0, lower = 1
    while lower < size:
        lower += lower + 1 < size and heap[lower + 1].key > heap[lower].key
        if heap[lower].key <= child.key:
            break
        heap[at], at, lower = heap[lower], lower, 2 * lower + 1
    heap[at] = child
