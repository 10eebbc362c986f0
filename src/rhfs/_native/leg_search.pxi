# Annealing over a list of legs. A state is the order of the legs, and then each leg's pin.
#
# All moves of a step begin just after a cursor, which travels along the list and starts again.
# What lies before the cursor is decoded only once.

cdef enum:
    FARTHEST_PARTNER = 31  # Counted in legs that start at the same stage.


@cython.final
cdef class LegChain(Annealer):
    cdef LegList legs
    cdef const int[:, ::1] table
    cdef int[::1] where, absent, arriving, spare
    cdef uint8_t[::1] detours, walks
    cdef int detour_count
    cdef int[BATCH + 1] last_detour  # Of the neighbours before each one.
    cdef int cursor, stride
    cdef bint can_pin

    def __init__(self, Shop shop, Setting setting, Cooling cooling, state, const int[:, ::1] table):
        cdef const Tables* tables = &shop.tables
        cdef int position, size = table.shape[0]
        self.table = table
        self.where = allocate(size, np.intc)
        self.absent = allocate(size + 1, np.intc)
        self.arriving = allocate(size + 1, np.intc)
        self.spare = allocate(2 * size, np.intc)
        # A neighbour moves at most all the legs of two jobs.
        most = 1 + BATCH * 2 * tables.passes * tables.stages
        self.detours = allocate(most * sizeof(Detour), np.uint8)
        self.walks = allocate(2 * walk_bytes(tables), np.uint8)
        self.can_pin = np.all(np.subtract(table[:, 2], table[:, 1]) == 1)
        self.stride = 1 + size // tables.jobs
        super().__init__(shop, setting, cooling, state, BATCH)

        self.legs.size = size
        self.legs.legs = <const Leg*>&self.table[0, 0]
        self.legs.order, self.legs.pins = &self.current[0], &self.current[size]
        self.legs.where, self.legs.detours = &self.where[0], <Detour*>&self.detours[0]
        self.legs.absent, self.legs.arriving = <unsigned*>&self.absent[0], &self.arriving[0]
        for position in range(size):
            self.where[self.current[position]] = position
        self.move_cursor(size)

    cdef void write_plan(self, const int* state, Plan* plan) noexcept nogil:
        cdef const Tables* shop = &self.shop.tables
        cdef Walk walk = walk_at(shop, &self.walks[walk_bytes(shop)])
        cdef LegList legs = self.legs
        legs.order, legs.pins = <int*>state, <int*>state + legs.size
        clear_walk(shop, walk)
        decode_legs(shop, &legs, walk, 0, legs.size, plan)

    cdef void step(self, double progress) noexcept nogil:
        cdef const Tables* shop = &self.shop.tables
        cdef Py_ssize_t size = walk_bytes(shop)
        cdef Walk walk = walk_at(shop, &self.walks[size])
        cdef int index, vector, position
        self.detour_count = 0
        for index in range(BATCH):
            if index or self.cost < INFINITY:
                self.propose(index % LANES)
            self.last_detour[index + 1] = self.detour_count
        for vector in range(BATCH // LANES):
            index = vector * LANES
            link_detours(&self.legs, self.last_detour[index], self.last_detour[index + LANES])
            memcpy(&self.walks[size], &self.walks[0], size)
            decode_legs(shop, &self.legs, walk, self.cursor, self.legs.size, NULL)
            self.rate_lanes(index, walk.ready)
        for index in range(BATCH):
            if self.wanted(self.points[index]):
                memcpy(&self.spare[0], &self.current[0], self.spare.shape[0] * sizeof(int))
                self.write_neighbour(index, &self.spare[self.legs.size])
                self.keep(self.points[index], &self.spare[0])
        index = self.pick(progress)
        if index >= 0:
            self.write_neighbour(index, self.legs.pins)
            for position in range(self.cursor, self.legs.size):
                self.current[position] = self.spare[position]
                self.where[self.spare[position]] = position
        # Faster towards the end, where a move changes less.
        index = self.stride * (1 + 3LL * self.cursor // self.legs.size)
        self.move_cursor(self.cursor + 1 + below(&self.stream, index))

    cdef void write_neighbour(self, int index, int* pins) noexcept nogil:
        link_detours(&self.legs, self.last_detour[index], self.last_detour[index + 1])
        rewrite(&self.legs, self.cursor, &self.spare[0], pins)

    cdef void move_cursor(self, int position) noexcept nogil:
        cdef Walk walk = walk_at(&self.shop.tables, &self.walks[0])
        if position < self.legs.size:
            decode_legs(&self.shop.tables, &self.legs, walk, self.cursor, position, NULL)
            self.cursor = position
        else:
            clear_walk(&self.shop.tables, walk)
            self.cursor = 0

    cdef void propose(self, int lane) noexcept nogil:
        """Move a leg past a later one, or the later one ahead of it, or both."""
        cdef uint64_t* stream = &self.stream
        cdef int ahead = min(self.stride + 2, self.legs.size - self.cursor)
        cdef int leg = self.current[self.cursor + below(stream, ahead)]
        cdef const Leg* own = &self.legs.legs[leg]
        # Two jobs at the same point of their routes can trade places all the way to the end.
        cdef bint alike = chance(stream, 0.5)
        cdef int partner = self.find_partner(leg, alike), count = 1
        cdef int pin = self.legs.pins[leg], partners_pin = self.legs.pins[partner]
        if self.can_pin and chance(stream, 0.2):
            pin = self.other_pin(leg)
            partner = leg if chance(stream, 0.5) else partner
        elif self.can_pin and chance(stream, 0.5):
            pin = partners_pin = -1
        if chance(stream, 0.8 if alike else 0.4):
            count = own.stop_leg - own.first_leg
            count = 2 + below(stream, count) if chance(stream, 0.3) else count

        cdef double kind = uniform(stream)
        if partner == leg:
            self.relocate(lane, leg, leg, 1, 0, pin)
            return
        if kind < 0.65:
            self.relocate(lane, partner, leg, count, 0, partners_pin)
        if kind > 0.35:
            self.relocate(lane, leg, partner, count, 1, pin)

    cdef int find_partner(self, int leg, bint alike) noexcept nogil:
        """A later leg of another job that starts at the same stage, or step; else `leg`."""
        cdef const Step* steps = self.shop.tables.steps
        cdef Leg own = self.legs.legs[leg]
        cdef const Leg* other
        cdef int position = self.where[leg] + 1, partner = leg
        cdef int reach = log_uniform(&self.stream, FARTHEST_PARTNER)
        while reach and position < self.legs.size:
            other = &self.legs.legs[self.current[position]]
            if other.job != own.job and (
                other.first_step == own.first_step if alike
                else steps[other.first_step].stage == steps[own.first_step].stage
            ):
                partner = self.current[position]
                reach -= 1
            position += 1
        return partner

    cdef int other_pin(self, int leg) noexcept nogil:
        cdef const Leg* own = &self.legs.legs[leg]
        cdef const Step* step = &self.shop.tables.steps[own.first_step]
        cdef int pin = below(&self.stream, step.machines)
        cdef bint barred = nominal_time(&self.shop.tables, step, own.job, pin) == INFINITY
        return -1 if barred or pin == self.legs.pins[leg] else pin

    cdef void relocate(
        self, int lane, int leg, int partner, int count, int after, int pin
    ) noexcept nogil:
        """Put `count` legs of a job each just before, or after, the matching leg of another.

        The job's other legs come along where they must, to stay in route order.
        """
        cdef const Leg* legs = self.legs.legs
        cdef int target = self.where[partner] + after, first = leg, index
        cdef int lead = legs[partner].first_step - legs[leg].first_step
        cdef int stop = legs[partner].stop_leg
        while first > legs[leg].first_leg and self.where[first - 1] >= target:
            first -= 1
        for index in range(first, legs[leg].stop_leg):
            # The routes may differ, so match legs by how far along they are.
            while partner < stop and legs[partner].first_step < legs[index].first_step + lead:
                partner += 1
            if leg < index < leg + count and partner < stop:
                target = max(target, self.where[partner] + after)
            elif index > leg and self.where[index] >= target:
                break
            self.detour_count += 1
            self.legs.detours[self.detour_count] = Detour(
                index, target, pin if index == leg else self.legs.pins[index], lane, 0
            )
