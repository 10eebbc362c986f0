# Iterated greedy search for the makespan of a plain flow line: one pass, one machine at each stage,
# and no setups, learning, skips or releases. A state is a job permutation.
# It needs chain.pxi.
#
# With heads and tails, one scan tries every place for a job (Taillard, 1990). Each lane scans for
# another job, which it passes over where it stands by giving it no time there.

cdef enum:
    DESTROYED = 4  # Jobs that are taken out and put back, to leave a local optimum.

# Many places give the same makespan, so this share of the mean path through the job counts too.
cdef real MEAN_PATH = 0.05


@cython.final
cdef class LineChain(Chain):
    cdef const float[:, ::1] times  # [job, stage]
    cdef int[::1] order  # The sequence in hand. Jobs that are taken out lie beyond `size`.
    cdef int[::1] absent  # [position]: the lanes whose job stands there.
    cdef real[:, :, ::1] tails  # [position, stage, lane]
    cdef real[:, ::1] heads, own  # [stage, lane]
    cdef real[:, ::1] found  # By lane, of its best place: the makespan, the key and the place.
    cdef int size, cursor, fruitless
    cdef double temperature, makespan, accepted
    cdef double lowest  # Makespan since the jobs were put back.

    def __init__(self, Shop shop, Setting setting, order, times, double temperature):
        jobs, stages = times.shape
        self.times, self.temperature, self.size = times, temperature, jobs
        self.order, self.absent = np.array(order), allocate(jobs + 1, np.intc)
        self.tails = allocate((jobs + 1) * stages * BATCH, np.float32).reshape(-1, stages, BATCH)
        self.heads, self.own = allocate(2 * stages * BATCH, np.float32).reshape(2, stages, BATCH)
        self.found = allocate(3 * BATCH, np.float32).reshape(3, BATCH)
        self.makespan = self.lowest = self.accepted = INFINITY
        super().__init__(shop, setting, order, BATCH)

    cdef void write_plan(self, const int* state, Plan* plan) noexcept nogil:
        cdef int position, stage
        for position in range(self.times.shape[0]):
            for stage in range(self.times.shape[1]):
                append(plan, state[position] * self.times.shape[1] + stage, 0)

    cdef void step(self, double progress) noexcept nogil:
        cdef int jobs = self.order.shape[0]
        if self.size < jobs:
            self.put_back()
        else:
            self.move_best()
        if self.size == jobs and self.wanted(Point(self.makespan, 0)):
            self.keep(Point(self.makespan, 0), &self.order[0])
        if self.fruitless >= jobs:
            self.take_out()

    cdef void put_back(self) noexcept nogil:
        self.load(0, self.order[self.size])
        self.scan()
        shift(&self.order[0], self.size, <int>self.found[2, 0])
        self.size += 1
        self.makespan = self.lowest = self.found[0, 0]

    cdef void move_best(self) noexcept nogil:
        """Of the next few jobs, move the one that gains most."""
        cdef int[BATCH] positions
        cdef int lane, best = 0, lanes = min(self.size, <int>BATCH)
        cdef double key, lowest = INFINITY
        for lane in range(lanes):
            self.cursor = positions[lane] = (self.cursor + 1) % self.size
            self.absent[self.cursor] = 1 << lane
            self.load(lane, self.order[self.cursor])
        self.scan()
        for lane in range(lanes):
            self.absent[positions[lane]] = 0
            key = self.found[0, lane] + 0.01 * self.found[1, lane]
            best = lane if key < lowest else best
            lowest = min(lowest, key)
        cdef int place = <int>self.found[2, best]
        shift(&self.order[0], positions[best], place - (place > positions[best]))
        self.makespan = self.found[0, best]
        # A smaller gain is rounding, since each place adds the times up in another order.
        self.fruitless = 0 if self.makespan < self.lowest * (1 - 1e-6) else self.fruitless + lanes
        self.lowest = min(self.lowest, self.makespan)

    cdef void take_out(self) noexcept nogil:
        """Accept the local optimum or go back to the last one, and remove a few jobs."""
        cdef Py_ssize_t size = self.size * sizeof(int)
        cdef int _, last = self.size - 1
        if self.makespan + self.temperature * log(uniform(&self.stream)) <= self.accepted:
            self.accepted = self.makespan
            memcpy(&self.current[0], &self.order[0], size)
        else:
            memcpy(&self.order[0], &self.current[0], size)
        for _ in range(min(self.size, <int>DESTROYED)):
            shift(&self.order[0], below(&self.stream, self.size), last)
            self.size -= 1
        self.fruitless = 0

    cdef inline void load(self, int lane, int job) noexcept nogil:
        cdef int stage
        for stage in range(self.times.shape[1]):
            self.own[stage, lane] = self.times[job, stage]

    cdef inline vreal time_in(self, int vector, unsigned absent, real time) noexcept nogil:
        return vselect(mask_of(absent >> vector * LANES), splat(0), splat(time))

    cdef void find_tails(self) noexcept nogil:
        cdef int position, stage, vector, stages = self.times.shape[1], width = BATCH // LANES
        cdef vreal[BATCH] after
        cdef vreal* tails = <vreal*>&self.tails[self.size, 0, 0]
        cdef const float* times
        cdef unsigned absent
        memset(tails, 0, stages * BATCH * sizeof(real))
        for position in range(self.size - 1, -1, -1):
            times, absent = &self.times[self.order[position], 0], self.absent[position]
            tails -= stages * width
            for vector in range(width):
                after[vector] = splat(0)
            for stage in range(stages - 1, -1, -1):
                for vector in range(width):
                    after[vector] = vmax(after[vector], tails[(stages + stage) * width + vector])
                    after[vector] = after[vector] + self.time_in(vector, absent, times[stage])
                    tails[stage * width + vector] = after[vector]

    cdef void scan(self) noexcept nogil:
        """Find the best place for each lane's job. A little noise decides between equal ones."""
        cdef int position, stage, vector, at, stages = self.times.shape[1], width = BATCH // LANES
        cdef vreal[BATCH] before, placed, longest, total
        cdef vreal* heads = <vreal*>&self.heads[0, 0]
        cdef vreal* found = <vreal*>&self.found[0, 0]
        cdef const vreal* own = <const vreal*>&self.own[0, 0]
        cdef const vreal* tails
        cdef const float* times
        cdef unsigned absent
        cdef vreal noise, key
        cdef vmask better
        self.find_tails()
        memset(heads, 0, stages * BATCH * sizeof(real))
        self.found[1, :] = INFINITY
        for position in range(self.size + 1):
            times = &self.times[self.order[min(position, self.order.shape[0] - 1)], 0]
            tails, absent = <const vreal*>&self.tails[position, 0, 0], self.absent[position]
            for vector in range(width):
                before[vector] = placed[vector] = longest[vector] = total[vector] = splat(0)
            for stage in range(stages):
                for vector in range(width):
                    at = stage * width + vector
                    placed[vector] = vmax(placed[vector], heads[at]) + own[at]
                    longest[vector] = vmax(longest[vector], placed[vector] + tails[at])
                    total[vector] = total[vector] + (placed[vector] + tails[at])
                    before[vector] = vmax(before[vector], heads[at])
                    before[vector] = before[vector] + self.time_in(vector, absent, times[stage])
                    heads[at] = before[vector]
            noise = splat(0.02 * self.temperature * uniform(&self.stream))
            for vector in range(width):
                key = longest[vector] + total[vector] * splat(MEAN_PATH / stages) + noise
                better = vless(key, found[width + vector])
                found[vector] = vselect(better, longest[vector], found[vector])
                found[width + vector] = vmin(key, found[width + vector])
                found[2 * width + vector] = vselect(
                    better, splat(position), found[2 * width + vector]
                )
