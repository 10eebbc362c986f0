# Iterated local search for a shop that is one machine, with no learning and no job to wait for. A
# state is a job permutation, and a move trades two neighbouring blocks of it.
# It needs placement.pxi, chain.pxi and floats.pxi.
#
# Such a move delays each block, and all that follows, by a constant. Tardiness is convex in those
# delays, so the weight that is late now bounds a move's cost from below. That refutes nearly all
# moves, a vector at a time. The others are summed with a job in each lane. Moves that add much
# setup time are seldom even tried.

cdef enum:
    LONGEST_BLOCK = 64
    LONGEST_KICK = 8
    KICKS_TO_RESTART = 20


cdef struct Trade:
    # Of the blocks [first, second) and [second, rest).
    int first, second, rest
    real change


@cython.final
cdef class SequenceChain(Chain):
    cdef int[::1] order, spare
    cdef uint8_t[::1] unsettled  # [position]: whether a move that begins there may gain.
    # By position, and padded so that a vector can be read from any.
    cdef real[::1] number, setup, start, lateness, weight, into_first
    cdef real[::1] late_weight  # From there on.
    cdef lane_int[::1] row, column  # Of the setups after the job before, and into this one.
    cdef int jobs, cursor, pending, fruitless
    cdef double typical_setup, cost, accepted

    def __init__(self, Shop shop, Setting setting, order, double typical_setup):
        self.jobs, self.typical_setup = len(order), typical_setup
        self.order, self.spare = np.array(order), np.array(order)
        self.unsettled = allocate(self.jobs, np.uint8)
        rows = allocate_rows(7, self.jobs + 1 + BATCH, np.float32)
        rows[0] = range(rows.shape[1])
        self.number, self.setup, self.start, self.lateness, self.weight = rows[:5]
        self.into_first, self.late_weight = rows[5:]
        self.row, self.column = allocate_rows(2, rows.shape[1], np.intc)
        self.cost = self.accepted = INFINITY
        super().__init__(shop, setting, order, BATCH)

    cdef void write_plan(self, const int* state, Plan* plan) noexcept nogil:
        cdef int position
        for position in range(self.jobs):
            append(plan, state[position], 0)

    cdef void step(self, double progress) noexcept nogil:
        if self.cost == INFINITY:
            self.retime(0, self.jobs)
        if not self.pending:
            self.kick()
        while not self.unsettled[self.cursor]:
            self.cursor = (self.cursor + 1) % self.jobs
        self.unsettled[self.cursor] = False
        self.pending -= 1
        cdef Trade best = self.best_trade(self.cursor)
        if best.rest:
            self.exchange(best.first, best.second, best.second, best.rest)
            self.retime(best.first, best.rest)
        self.cursor = (self.cursor + 1) % self.jobs

    cdef void kick(self) noexcept nogil:
        """Leave the best local optimum of this run. After many failures, begin a new run."""
        cdef uint64_t* stream = &self.stream
        cdef int _, first, middle, second, rest, kicks = 1, low = self.jobs - 1, high = 0
        self.fruitless = 0 if self.cost < self.accepted else self.fruitless + 1
        if self.cost <= self.accepted:
            self.accepted = self.cost
            memcpy(&self.current[0], &self.order[0], self.jobs * sizeof(int))
        else:
            memcpy(&self.order[0], &self.current[0], self.jobs * sizeof(int))
            self.time_from(0)
        if self.fruitless > 2 * self.jobs:
            kicks, self.accepted = KICKS_TO_RESTART, INFINITY
        for _ in range(kicks if self.jobs > 1 else 0):
            first = below(stream, self.jobs - 1)
            second = first + 1 + below(stream, min(self.jobs - 1 - first, <int>LONGEST_BLOCK))
            middle = first + 1 + below(stream, min(second - first, <int>LONGEST_KICK))
            rest = second + 1 + below(stream, min(self.jobs - second, <int>LONGEST_KICK))
            self.exchange(first, middle, second, rest)
            low, high = min(low, first), max(high, rest)
        self.retime(low, high)
        self.cursor = below(stream, self.jobs)

    cdef void exchange(self, int first, int middle, int second, int rest) noexcept nogil:
        """Trade the blocks [first, middle) and [second, rest)."""
        cdef int* order = &self.order[0]
        cdef int* spare = &self.spare[0]
        memcpy(spare, order + second, (rest - second) * sizeof(int))
        memcpy(spare + rest - second, order + middle, (second - middle) * sizeof(int))
        memcpy(spare + rest - middle, order + first, (middle - first) * sizeof(int))
        memcpy(order + first, spare, (rest - first) * sizeof(int))

    cdef inline real setup_in(self, int place, int position) noexcept nogil:
        """The setup of the job at `position` if it followed the one before `place`."""
        cdef const Tables* shop = &self.shop.tables
        cdef SetupIndex setups = shop.operations[self.order[position]].setups
        return setup_after(shop, 0 if place else NONE, self.row[place], setups)

    cdef Trade best_trade(self, int first) noexcept nogil:
        """The best move whose first block begins there. Its `rest` is 0 if none gains."""
        cdef Trade best = Trade(first, 0, 0, -1e-6 * self.cost)
        cdef real tolerance = self.typical_setup * (0.6 + 1.4 * pow(uniform(&self.stream), 3))
        cdef real added
        cdef int second, rest
        for rest in range(first + 2, min(first + 2 * LONGEST_BLOCK, self.jobs) + 1):
            self.into_first[rest] = self.setup_in(rest, first) - self.setup[first]
        for second in range(first + 1, min(first + LONGEST_BLOCK + 1, self.jobs)):
            added = self.setup_in(first, second) - self.setup[second]
            rest = second + 1
            while added <= 0.6 * tolerance and rest <= min(second + LONGEST_BLOCK, self.jobs):
                self.try_trades(&best, second, rest, added, tolerance)
                rest += LANES
        return best

    cdef inline void try_trades(
        self, Trade* best, int second, int rest, real added, real tolerance
    ) noexcept nogil:
        """Try a vector's worth of ends for the second block, whose move to the front `added` so."""
        cdef const Tables* shop = &self.shop.tables
        cdef int lane, first = best.first
        cdef real per_makespan = self.setting.weights.makespan, change
        cdef real per_tardiness = self.setting.weights.criterion
        cdef vreal ends = loaded(&self.number[rest]), late = loaded(&self.late_weight[rest])
        cdef vint offset
        memcpy(&offset, &self.column[rest], sizeof(vint))
        offset = offset + splat_int(self.row[second])
        cdef vreal onward = setups_at(shop, shop.options, 0, &offset) - loaded(&self.setup[rest])
        cdef vreal both = splat(added) + loaded(&self.into_first[rest])
        # The delays of the second block, of the first, and of the rest.
        cdef real ahead = self.start[first] - self.start[second] + added
        cdef vreal behind = loaded(&self.start[rest]) - splat(self.start[second]) + both
        cdef vreal after = both + vselect(vless(ends, splat(self.jobs)), onward, splat(0))

        cdef vreal bound = splat(per_makespan) * after + splat(per_tardiness) * (
            behind * splat(self.late_weight[first] - self.late_weight[second])
            + splat(ahead) * (splat(self.late_weight[second]) - late)
            + after * late
        )
        bound = vselect(vless(splat(tolerance), after), splat(INFINITY), bound)
        bound = vselect(
            vless(splat(min(second + LONGEST_BLOCK, self.jobs)), ends), splat(INFINITY), bound
        )
        while vany(vless(bound, splat(best.change))):
            lane = first_lane(vless(bound, splat(best.change)))
            bound = vselect(mask_of(1 << lane), splat(INFINITY), bound)
            change = per_makespan * lane_of(&after, lane) + per_tardiness * self.added_tardiness(
                first, second, rest + lane, lane_of(&behind, lane), ahead, lane_of(&after, lane)
            )
            if change < best.change:
                best.second, best.rest, best.change = second, rest + lane, change

    cdef inline real added_tardiness(
        self, int first, int second, int rest, real behind, real ahead, real after
    ) noexcept nogil:
        cdef vreal total = splat(0), number, delay, lateness
        cdef real added = 0
        cdef int index = first
        while index < self.jobs:
            number, lateness = loaded(&self.number[index]), loaded(&self.lateness[index])
            delay = vselect(vless(number, splat(rest)), splat(ahead), splat(after))
            delay = vselect(vless(number, splat(second)), splat(behind), delay)
            total = total + loaded(&self.weight[index]) * (
                vmax(lateness + delay, splat(0)) - vmax(lateness, splat(0))
            )
            index += LANES
        for index in range(LANES):
            added += (<real*>&total)[index]
        return added

    cdef void retime(self, int first, int rest) noexcept nogil:
        """Follow a change of the positions [first, rest)."""
        cdef int position
        cdef Tally tally = Tally(self.time_from(first), 0, -INFINITY)
        cdef const Tables* shop = &self.shop.tables
        for position in range(self.jobs - 1, -1, -1):
            self.late_weight[position] = self.late_weight[position + 1]
            if self.lateness[position] > 0:
                self.late_weight[position] += self.weight[position]
                add_job(shop, self.order[position], self.start[position + 1], &tally)
        for position in range(max(first - 2 * LONGEST_BLOCK, 0), min(rest + 1, self.jobs)):
            self.pending += not self.unsettled[position]
            self.unsettled[position] = True
        cdef Point point = point_of(shop, tally)
        self.cost = self.cost_of(point)
        if self.wanted(point):
            self.keep(point, &self.order[0])

    cdef double time_from(self, int first) noexcept nogil:
        """Time the sequence from there on, and return its end."""
        cdef const Tables* shop = &self.shop.tables
        cdef double end = self.start[first]
        cdef int position, job
        cdef SetupIndex setups
        for position in range(first, self.jobs):
            job = self.order[position]
            setups = shop.operations[job].setups
            self.row[position + 1], self.column[position] = setups.row, setups.column
            self.setup[position] = self.setup_in(position, position)
            end += self.setup[position] + shop.operations[job].time
            self.start[position + 1] = end
            self.lateness[position], self.weight[position] = end - shop.due[job], shop.weight[job]
        return end
