# Annealing over a list of segments. A state is their order.
# It needs segments.pxi and annealer.pxi.
#
# All moves of a step begin just after a cursor, which travels along the list and starts again.
# What lies before the cursor is decoded only once.

cdef enum:
    LINEUP = 32  # How far a move can reach, in segments that start at the same stage.
    LONGEST_RUN = 15


@cython.final
cdef class SegmentChain(Annealer):
    cdef SegmentList segments
    cdef const int[:, ::1] table
    cdef int[::1] where, absent, arriving, spare
    cdef uint8_t[::1] detours, walks
    cdef int detour_count
    cdef int[BATCH + 1] last_detour  # Of the neighbours before each one.
    cdef int cursor, stride
    cdef int[LINEUP] lineup  # The segments that this step's moves choose from.
    cdef int lined_up
    cdef bint alike  # Whether they are all at the same point of their routes.
    cdef double run_share  # Of the moves that take several segments in a row.
    cdef long long[::1] moved  # [job]: the last move that has taken one of its segments.
    cdef long long move

    def __init__(self, Grid shop, Setting setting, Cooling cooling, state, const int[:, ::1] table):
        cdef const Tables* tables = &shop.tables
        cdef int position, size = table.shape[0]
        self.table = table
        self.where = allocate(size, np.intc)
        self.absent = allocate(size + 1, np.intc)
        self.arriving = allocate(size + 1, np.intc)
        self.spare = allocate(size, np.intc)
        self.moved = allocate(tables.jobs, np.longlong)
        most = 1 + BATCH * min(size, LINEUP * tables.passes * tables.stages)
        self.detours = allocate(most * sizeof(Detour), np.uint8)
        self.walks = allocate(2 * walk_bytes(tables), np.uint8)
        # Runs pay where a move of one segment would break two good setups at every stage.
        self.run_share = 0.3 if tables.options & FAMILIES or tables.stages == 1 else 0
        self.stride = 1 + size // tables.jobs
        super().__init__(shop, setting, cooling, state)

        self.segments.size = size
        self.segments.segments = <const Segment*>&self.table[0, 0]
        self.segments.order = &self.current[0]
        self.segments.where, self.segments.detours = &self.where[0], <Detour*>&self.detours[0]
        self.segments.absent, self.segments.arriving = <unsigned*>&self.absent[0], &self.arriving[0]
        for position in range(size):
            self.where[self.current[position]] = position
        self.move_cursor(size)

    cdef void step(self, double progress) noexcept nogil:
        cdef const Tables* shop = &self.shop.tables
        cdef Py_ssize_t size = walk_bytes(shop)
        cdef Walk walk = walk_at(shop, &self.walks[size])
        cdef int index, vector, position
        self.detour_count = 0
        self.line_up()
        for index in range(BATCH):
            if index or self.cost < INFINITY:
                self.propose(index % LANES)
            self.last_detour[index + 1] = self.detour_count
        for vector in range(BATCH // LANES):
            index = vector * LANES
            link_detours(&self.segments, self.last_detour[index], self.last_detour[index + LANES])
            memcpy(&self.walks[size], &self.walks[0], size)
            decode_segments(shop, &self.segments, walk, self.cursor, self.segments.size, NULL)
            self.rate_lanes(index, walk.ready)
        for index in range(BATCH):
            if self.wanted(self.points[index]):
                memcpy(&self.spare[0], &self.current[0], self.spare.shape[0] * sizeof(int))
                self.write_neighbour(index)
                self.keep(self.points[index], &self.spare[0])
        index = self.pick(progress)
        if index >= 0:
            self.write_neighbour(index)
            for position in range(self.cursor, self.segments.size):
                self.current[position] = self.spare[position]
                self.where[self.spare[position]] = position
        # Faster towards the end, where a move changes less.
        index = self.stride * (1 + 3LL * self.cursor // self.segments.size)
        self.move_cursor(self.cursor + 1 + below(&self.stream, index))

    cdef void write_neighbour(self, int index) noexcept nogil:
        link_detours(&self.segments, self.last_detour[index], self.last_detour[index + 1])
        rewrite(&self.segments, self.cursor, &self.spare[0])

    cdef void move_cursor(self, int position) noexcept nogil:
        cdef Walk walk = walk_at(&self.shop.tables, &self.walks[0])
        if position < self.segments.size:
            decode_segments(&self.shop.tables, &self.segments, walk, self.cursor, position, NULL)
            self.cursor = position
        else:
            clear_walk(&self.shop.tables, walk, NULL)
            self.cursor = 0

    cdef void line_up(self) noexcept nogil:
        """Take a segment near the cursor, and the next that start at the same stage or step."""
        cdef const Step* steps = self.shop.tables.steps
        cdef int ahead = min(self.stride, self.segments.size - self.cursor), step
        cdef int position = self.cursor + below(&self.stream, ahead)
        cdef int own = self.segments.segments[self.current[position]].first_step
        self.alike, self.lined_up = chance(&self.stream, 0.4), 0
        while self.lined_up < LINEUP and position < self.segments.size:
            self.lineup[self.lined_up] = self.current[position]
            step = self.segments.segments[self.current[position]].first_step
            self.lined_up += step == own if self.alike else steps[step].stage == steps[own].stage
            position += 1

    cdef void propose(self, int lane) noexcept nogil:
        """Move a run of segments past a later one, or the later one ahead of it, or both."""
        cdef uint64_t* stream = &self.stream
        cdef int size = self.lined_up, index
        if size < 2:
            return
        cdef int first = below(stream, min(size - 1, 3))
        cdef int second = first + log_uniform(stream, size - 1 - first)
        cdef int first_run = 1, second_run = 1, count = 1
        if chance(stream, self.run_share):
            first_run = log_uniform(stream, min(second - first, <int>LONGEST_RUN))
            second_run = log_uniform(stream, min(size - second, <int>LONGEST_RUN))
        # Two jobs at the same point of their routes can trade places all the way to the end.
        cdef const Segment* own = &self.segments.segments[self.lineup[first]]
        if chance(stream, 0.8 if self.alike else 0.4):
            count = own.stop_segment - own.first_segment
            count = 2 + below(stream, count) if chance(stream, 0.3) else count

        cdef double kind = uniform(stream)
        cdef int last = self.lineup[second + second_run - 1]
        self.move += 1
        for index in range(second, second + second_run if kind < 0.65 else 0):
            self.relocate(lane, self.lineup[index], self.lineup[first], count, 0)
        for index in range(first, first + first_run if kind > 0.35 else 0):
            self.relocate(lane, self.lineup[index], last, count, 1)

    cdef void relocate(
        self, int lane, int segment, int partner, int count, int after
    ) noexcept nogil:
        """Put `count` segments of a job each just before, or after, the matching one of another.

        The job's other segments come along where they must, to stay in route order.
        """
        cdef const Segment* segments = self.segments.segments
        cdef int target = self.where[partner] + after, first = segment, index
        cdef int lead = segments[partner].first_step - segments[segment].first_step, step
        cdef int stop = segments[partner].stop_segment
        if self.moved[segments[segment].job] == self.move:  # Its detours would conflict.
            return
        self.moved[segments[segment].job] = self.move
        while first > segments[segment].first_segment and self.where[first - 1] >= target:
            first -= 1
        for index in range(first, segments[segment].stop_segment):
            # The routes may differ, so match segments by how far along they are.
            step = segments[index].first_step + lead
            while partner < stop and segments[partner].first_step < step:
                partner += 1
            if segment < index < segment + count and partner < stop:
                target = max(target, self.where[partner] + after)
            elif index > segment and self.where[index] >= target:
                break
            self.detour_count += 1
            self.segments.detours[self.detour_count] = Detour(index, target, lane, 0)
