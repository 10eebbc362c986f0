# Annealing of the job order in a plain line. A state is a job permutation.
# It needs chain.pxi and line.pxi.
#
# A cursor travels along the order, and what lies before it is timed only once. Each step moves one
# job to another place in each lane, or swaps it with another job, and draws a lane by its Boltzmann
# weight. A lane keeps each stage's free times sorted, so no machine has to be chosen.

cdef enum:
    VECTORS = BATCH // LANES

cdef double SWAPS = 0.5, FAR_MOVES = 0.6  # Shares of the steps.
# Temperatures count in what it costs if the whole line is a typical time later.
cdef double COLDEST = 0.003


cdef struct Turn:
    # The jobs at one position of the order. The lanes of two masks have others than the usual one.
    int usual, second, third
    unsigned with_second, with_third


cdef struct Mix:
    # A turn, for one vector.
    Py_ssize_t usual, second, third
    vmask with_second, with_third


@cython.final
cdef class InsertionChain(Chain):
    cdef Line line
    cdef list memory
    cdef int jobs, stages, cursor
    cdef bint parallel
    cdef double hottest
    cdef real* passed  # [machine]: the free times at the cursor, rising within each stage.
    cdef Tally before  # Of the jobs up to there.
    cdef vreal* free  # [machine, vector]
    cdef vreal* own  # [stage, vector]: the times of the jobs that the lanes swap in.
    cdef Tallies* outcome  # [vector]
    cdef int[BATCH] places
    cdef Turn* turns  # [position]
    cdef double late, late_so_far  # The slope of all jobs' criterion: on the last way, and on this.

    def __init__(self, Line line, Setting setting, order, double hottest):
        cdef Shop shop = line.base
        self.line, self.memory, self.hottest = line, [], hottest
        self.jobs, self.stages = shop.tables.jobs, shop.tables.stages
        self.parallel = shop.tables.widest > 1
        self.passed = <real*>claim(self.memory, shop.tables.machines * sizeof(real))
        self.free = <vreal*>claim(self.memory, shop.tables.machines * BATCH * sizeof(real))
        self.own = <vreal*>claim(self.memory, self.stages * BATCH * sizeof(real))
        self.turns = <Turn*>claim(self.memory, self.jobs * sizeof(Turn))
        self.outcome = <Tallies*>claim(self.memory, VECTORS * sizeof(Tallies))
        self.before = no_jobs()
        super().__init__(shop, setting, order, BATCH)

    cdef void write_plan(self, const int* state, Plan* plan) noexcept nogil:
        self.line.write_plan(state, plan)

    cdef void step(self, double progress) noexcept nogil:
        cdef bint swaps = chance(&self.stream, SWAPS)
        cdef int lane, left = self.jobs - self.cursor, stride = 1, offset = 0, staying = 0
        if left > BATCH and chance(&self.stream, FAR_MOVES):
            stride = log_uniform(&self.stream, (left - 1) // BATCH + 1)
            offset = below(&self.stream, stride)
        for lane in range(BATCH):
            self.places[lane] = self.cursor + min(max(lane * stride - offset, 0), left - 1)
        if not swaps:
            staying = below(&self.stream, min(left, <int>BATCH))
        self.rate(swaps, self.places[staying])
        cdef Point delay = Point(1, self.late + self.line.typical_slope)
        cdef double temperature = self.hottest * pow(COLDEST / self.hottest, progress)
        temperature *= self.line.typical_time
        lane = self.draw(temperature * cost_at(self.setting.weights, delay))
        if swaps:
            swap(&self.current[0], self.cursor, self.places[lane])
        else:
            shift(&self.current[0], self.places[staying], self.places[lane])
        if self.wanted(self.point_for(lane)):
            self.keep(self.point_for(lane), &self.current[0])
        self.advance()

    cdef inline Point point_for(self, int lane) noexcept nogil:
        return point_in(&self.shop.tables, &self.outcome[lane // LANES], lane % LANES)

    cdef int draw(self, double temperature) noexcept nogil:
        cdef double[BATCH] odds
        cdef double lowest = INFINITY, total = 0
        cdef int lane
        for lane in range(BATCH):
            odds[lane] = self.cost_of(self.point_for(lane))
            lowest = min(lowest, odds[lane])
        for lane in range(BATCH):
            if odds[lane] - lowest <= 12 * temperature:  # Else its chance is negligible.
                if not lane or self.places[lane] != self.places[lane - 1]:
                    total += exp((lowest - odds[lane]) / temperature) if temperature else 1
            odds[lane] = total
        total *= uniform(&self.stream)
        for lane in range(BATCH - 1):
            if odds[lane] > total:
                return lane
        return BATCH - 1

    cdef void advance(self) noexcept nogil:
        """Pass the job at the cursor, and start again at the end."""
        cdef const Tables* shop = &self.shop.tables
        cdef int job = self.current[self.cursor]
        cdef real end = self.line.run(self.passed, job)
        add_job(shop, job, end, &self.before)
        self.late_so_far += steady_slope(shop, job)
        self.late_so_far += late_slope(shop, job, end - shop.due[job]) if end > shop.due[job] else 0
        self.cursor += 1
        if self.cursor >= self.jobs - 1:
            self.cursor, self.before = 0, no_jobs()
            self.late, self.late_so_far = self.late_so_far, 0
            memset(self.passed, 0, shop.machines * sizeof(real))

    cdef void rate(self, bint swaps, int source) noexcept nogil:
        """Find each lane's outcome. Unless the lanes swap, they move the job from that place."""
        cdef const Tables* shop = &self.shop.tables
        cdef const int* order = &self.current[0]
        cdef int index, position, lane = 0, job = order[source], stop = self.places[BATCH - 1] + 1
        cdef unsigned placed = 0, here
        for index in range(VECTORS * shop.machines):
            self.free[index] = splat(self.passed[index // VECTORS])
        for index in range(VECTORS):
            self.outcome[index] = in_all_lanes(self.before)
        for position in range(self.cursor, self.jobs):
            here = 0
            while lane < BATCH and self.places[lane] == position:
                here, lane = here | 1U << lane, lane + 1
            self.turns[position] = Turn(order[position], job, job, 0, here)
            if not swaps and position < stop:  # Lanes that have placed the job run one behind.
                self.turns[position] = Turn(
                    order[min(position + (position >= source), self.jobs - 1)],
                    order[max(position - (position <= source), 0)], job, placed, here,
                )
            placed |= here
        if swaps:
            self.run_swapped()
        self.run_turns(self.cursor + swaps)

    cdef void run_swapped(self) noexcept nogil:
        """Each lane runs the job from its own place."""
        cdef const Tables* shop = &self.shop.tables
        cdef vreal[VECTORS] ready, due, weight, arrival
        cdef const Criterion* terms = shop.criterion if shop.options & OTHER_TERMS else NULL
        cdef int lane, stage, job
        for lane in range(BATCH):
            job = self.current[self.places[lane]]
            (<real*>ready)[lane], (<real*>due)[lane] = shop.release[job], shop.due[job]
            (<real*>weight)[lane], (<real*>arrival)[lane] = shop.weight[job], shop.release[job]
            for stage in range(self.stages):
                (<real*>self.own)[stage * BATCH + lane] = self.line.times[job, stage]
        cdef vreal* free = self.free
        for stage in range(self.stages):
            for lane in range(VECTORS):
                ready[lane] = run_sorted(
                    free + lane, shop.stage[stage].machines, ready[lane],
                    self.own[stage * VECTORS + lane],
                )
            free += shop.stage[stage].machines * VECTORS
        for lane in range(VECTORS):
            add_jobs(
                terms, ready[lane], due[lane], weight[lane], arrival[lane], &self.outcome[lane]
            )

    cdef void run_turns(self, int position) noexcept nogil:
        """Two at a time, so that the CPU has other work while one waits for its last stage."""
        cdef const Turn* turns
        cdef bint mixes
        while position + 1 < self.jobs:
            turns, position = self.turns + position, position + 2
            mixes = turns[0].with_second | turns[0].with_third
            mixes |= turns[1].with_second | turns[1].with_third
            if mixes and self.parallel:
                self.run_jobs(True, True, 2, turns)
            elif mixes:
                self.run_jobs(False, True, 2, turns)
            elif self.parallel:
                self.run_jobs(True, False, 2, turns)
            else:
                self.run_jobs(False, False, 2, turns)
        if position < self.jobs:
            self.run_jobs(True, True, 1, self.turns + position)

    cdef inline void run_jobs(
        self, bint parallel, bint mixes, int count, const Turn* turns
    ) noexcept nogil:
        cdef const Tables* shop = &self.shop.tables
        cdef const Stage* stages = shop.stage
        cdef const float* times = &self.line.times[0, 0]
        cdef int stage, vector, at, machines, width = self.stages
        cdef vreal[2][VECTORS] ready
        cdef Mix[2][VECTORS] mix
        cdef vreal* free = self.free
        for at in range(count):
            for vector in range(VECTORS):
                mix[at][vector] = mix_of(turns[at], vector)
                ready[at][vector] = job_values(mixes, mix[at][vector], shop.release)
        for stage in range(width):
            machines = stages[stage].machines if parallel else 1
            for at in range(count):
                for vector in range(VECTORS):
                    ready[at][vector] = run_sorted(
                        free + vector, machines, ready[at][vector],
                        stage_times(mixes, mix[at][vector], times + stage, width),
                    )
            free += machines * VECTORS
        for at in range(count):
            for vector in range(VECTORS):
                complete(shop, mixes, mix[at][vector], ready[at][vector], &self.outcome[vector])


cdef inline void complete(
    const Tables* shop, bint mixes, Mix mix, vreal end, Tallies* to
) noexcept nogil:
    """In a plain line, a job arrives at its release."""
    cdef vreal due = job_values(mixes, mix, shop.due), weight = job_values(mixes, mix, shop.weight)
    if unlikely(shop.options & OTHER_TERMS):
        add_jobs(shop.criterion, end, due, weight, job_values(mixes, mix, shop.release), to)
    else:
        add_jobs(NULL, end, due, weight, due, to)


cdef inline Mix mix_of(Turn turn, int vector) noexcept nogil:
    cdef Mix mix
    mix.usual, mix.second, mix.third = turn.usual, turn.second, turn.third
    mix.with_second = mask_of(turn.with_second >> vector * LANES)
    mix.with_third = mask_of(turn.with_third >> vector * LANES)
    return mix


cdef inline vreal mixed(bint mixes, Mix mix, real usual, real second, real third) noexcept nogil:
    if not mixes:
        return splat(usual)
    return vselect(
        mix.with_third, splat(third), vselect(mix.with_second, splat(second), splat(usual))
    )


cdef inline vreal job_values(bint mixes, Mix mix, const double* values) noexcept nogil:
    return mixed(mixes, mix, values[mix.usual], values[mix.second], values[mix.third])


cdef inline vreal stage_times(bint mixes, Mix mix, const float* times, int width) noexcept nogil:
    return mixed(
        mixes, mix, times[mix.usual * width], times[mix.second * width], times[mix.third * width]
    )


cdef inline vreal run_sorted(vreal* free, int count, vreal ready, vreal time) noexcept nogil:
    """`best_fit` in lanes, among rising free times that lie VECTORS apart. Returns the end."""
    cdef vreal end = vmax(ready, free[0]) + time, later = end, stays
    cdef int _
    for _ in range(count - 1):
        stays = vselect(vless(ready, free[VECTORS]), free[VECTORS], free[0])
        free[0], later = vmin(stays, later), vmax(stays, later)
        free += VECTORS
    free[0] = later
    return end
