# A plan as a doubly linked list for each machine, whose edits can be timed cheaply and undone.
# It needs heads_and_tails.pxi.
#
# Marks along the plan keep the timer's state, and the cost's slope for each time in that state.
# An edit is timed from the mark before it. Without calendars the cost is convex in those times, so
# at each later mark the slopes give a least cost, and most edits are given up at the first.

cdef enum:
    MOST_MARKS = 128
    LEAST_SPACING = 48
    MOST_EDITS = 256

# Work that gets done just before a break gains all of the break, which no slope foretells.
cdef double OPTIMISM = 10


cdef struct Link:
    int machine
    int before, after  # On that machine.
    int position  # In the order of the beginnings.
    unsigned long long trial  # The last that has timed it.
    double ready, begin, end
    double latest  # The last beginning that costs nothing.
    # What a unit of delay costs, if nearly longest paths count too; and the parts of that which go
    # on through its job, and which come to it through its job and through its machine.
    float pressure, onward, by_job, by_machine
    float ahead  # The sum of the slopes of all jobs that end after it.


cdef struct Edit:
    int operation, machine, before  # Where it was.


@cython.final
cdef class LinkedPlan:
    cdef char apart[ALIGNMENT]
    cdef const Tables* shop
    cdef OldOrder old
    cdef Weights weights
    cdef list memory
    cdef int size, spacing, marks
    cdef Link* links  # By operation.
    cdef int* first  # By machine.
    cdef Task* order
    cdef Passed* timed  # The order of the last trial, from its mark on.
    cdef int* stack
    cdef uint8_t* states  # The timer's, by mark; the last is the one in use.
    cdef Py_ssize_t state_bytes
    cdef float* slopes  # [mark, machine and then job]
    cdef TimingState timer
    cdef Point point
    cdef int changes
    cdef Edit[MOST_EDITS] edits
    cdef int edit_count, low, high  # The edits touch the positions from `low` to `high`.
    cdef unsigned long long trial
    cdef double softness  # How nearly a path must be the longest, to take a share of the pressure.

    def __init__(self, OldOrder old, Weights weights, double softness, const int[::1] state):
        self.old, self.weights, self.memory = old, weights, []
        self.shop, self.size, self.softness = &old.shop.tables, old.shop.operations, softness
        self.spacing = max(self.size // MOST_MARKS + 1, LEAST_SPACING)
        self.marks = (self.size - 1) // self.spacing + 1
        self.state_bytes = padded(timer_bytes(self.shop))
        self.links = <Link*>claim(self.memory, self.size * sizeof(Link))
        self.first = <int*>claim(self.memory, self.shop.machines * sizeof(int))
        self.order = <Task*>claim(self.memory, self.size * sizeof(Task))
        self.timed = <Passed*>claim(self.memory, self.size * sizeof(Passed))
        self.stack = <int*>claim(self.memory, (self.size + self.shop.machines) * sizeof(int))
        self.states = <uint8_t*>claim(self.memory, (self.marks + 1) * self.state_bytes)
        self.slopes = <float*>claim(
            self.memory, (self.marks + 1) * (self.shop.machines + self.shop.jobs) * sizeof(float)
        )
        memcpy(self.order, &state[0], self.size * sizeof(Task))
        self.changes = old.count(self.order, self.stack)
        cdef int position, number, operation
        for number in range(self.shop.machines):
            self.first[number] = NONE
        for position in range(self.size - 1, -1, -1):
            operation = self.order[position].operation
            self.links[operation].machine = self.order[position].machine
            number = self.number_of(operation)
            self.links[operation].before, self.links[operation].after = NONE, self.first[number]
            if self.first[number] != NONE:
                self.links[self.first[number]].before = operation
            self.first[number] = operation
        self.study()

    cdef inline int number_of(self, int operation) noexcept nogil:
        """Of its machine, through the whole shop."""
        cdef int stage = self.shop.operations[operation].stage
        return self.shop.stage[stage].first_machine + self.links[operation].machine

    cdef inline bint has_changed(self, int operation) noexcept nogil:
        if operation == NONE:
            return False
        cdef const Link* link = &self.links[operation]
        return self.old.has_changed(Task(operation, link.machine), link.before)

    cdef inline void touch(self, int operation) noexcept nogil:
        if operation != NONE:
            self.low = min(self.low, self.links[operation].position)
            self.high = max(self.high, self.links[operation].position)

    cdef inline void join(self, int number, int before, int after) noexcept nogil:
        if before == NONE:
            self.first[number] = after
        else:
            self.links[before].after = after
        if after != NONE:
            self.changes -= self.has_changed(after)
            self.links[after].before = before
            self.changes += self.has_changed(after)
            self.touch(after)

    cdef void relink(self, int operation, int machine, int before) noexcept nogil:
        cdef Link* link = &self.links[operation]
        self.join(self.number_of(operation), link.before, link.after)
        self.changes -= self.has_changed(operation)
        link.machine = machine
        self.changes += self.has_changed(operation)
        cdef int number = self.number_of(operation)
        cdef int after = self.follower(number, before)
        self.join(number, before, operation)
        self.join(number, operation, after)
        self.touch(before)

    cdef bint move(self, int operation, int machine, int before) noexcept nogil:
        """Put it on the machine, just after another. Return whether that could be done."""
        cdef const Operation* own = &self.shop.operations[operation]
        if self.edit_count == MOST_EDITS or nominal_time(self.shop, own, machine) == INFINITY:
            return False
        if before != operation:
            self.edits[self.edit_count] = Edit(
                operation, self.links[operation].machine, self.links[operation].before
            )
            self.edit_count += 1
            self.relink(operation, machine, before)
        return True

    cdef void undo(self) noexcept nogil:
        cdef Edit edit
        while self.edit_count:
            self.edit_count -= 1
            edit = self.edits[self.edit_count]
            self.relink(edit.operation, edit.machine, edit.before)
        self.low, self.high = self.size, 0

    cdef inline bint is_timed(self, int operation, int start) noexcept nogil:
        if operation == NONE:
            return True
        return self.links[operation].trial == self.trial or self.links[operation].position < start

    cdef inline bint can_run(self, int operation, int start) noexcept nogil:
        cdef int job = self.shop.operations[operation].job
        return self.is_timed(self.links[operation].before, start) and (
            operation == self.shop.first_operation[job] or self.is_timed(operation - 1, start)
        )

    cdef double rate(self, double allowed) noexcept nogil:
        """What the edits add to the objective; infinite for a deadlock, or if that is likely to be
        more than is allowed.
        """
        cdef int mark = self.low // self.spacing, start = mark * self.spacing
        cdef int position, count = start, operation, stop
        self.trial += 1
        memcpy(self.timer.stations, self.states + mark * self.state_bytes, self.state_bytes)
        while True:
            stop = min((mark + 1) * self.spacing, self.size)
            for position in range(mark * self.spacing, stop):
                operation = self.order[position].operation
                if count == position and position > self.high:
                    self.run(operation, count)
                    count += 1
                elif self.can_run(operation, start):
                    count = self.release(operation, count, position, start)
            mark += 1
            if stop > self.high and count < stop:
                return INFINITY
            if stop == self.size:
                return cost_at(self.weights, measure_timer(self.shop, self.timer)) - self.cost()
            if stop > self.high and self.least_rise(mark) > allowed:
                return INFINITY

    cdef inline double cost(self) noexcept nogil:
        return cost_at(self.weights, self.point)

    cdef inline void run(self, int operation, int count) noexcept nogil:
        cdef const Operation* own = &self.shop.operations[operation]
        cdef double free = self.timer.stations[self.number_of(operation)].free
        self.timed[count] = Passed(max(free, self.timer.ready[own.job]), operation)
        book_task(self.shop, self.timer, Task(operation, self.links[operation].machine))

    cdef int release(self, int operation, int count, int position, int start) noexcept nogil:
        """Run it, and then all before that position that have only waited for it."""
        cdef int depth = 1, side, following
        self.stack[0] = operation
        while depth:
            depth -= 1
            operation = self.stack[depth]
            self.run(operation, count)
            self.links[operation].trial, count = self.trial, count + 1
            for side in range(2 if count <= position else 0):
                following = self.links[operation].after
                if side and following == operation + 1:
                    break
                if side:
                    following = self.next_in_job(operation)
                if following != NONE and self.links[following].position < position:
                    if self.can_run(following, start):
                        self.stack[depth] = following
                        depth += 1
        return count

    cdef int last_before(self, int number, double time) noexcept nogil:
        """The machine's last operation that begins before then."""
        cdef int middle, low = 0, high = self.size
        while low < high:
            middle = (low + high) // 2
            if self.links[self.order[middle].operation].begin < time:
                low = middle + 1
            else:
                high = middle
        while low and self.number_of(self.order[low - 1].operation) != number:
            low -= 1
        return self.order[low - 1].operation if low else NONE

    cdef inline int follower(self, int number, int before) noexcept nogil:
        return self.first[number] if before == NONE else self.links[before].after

    cdef inline int next_in_job(self, int operation) noexcept nogil:
        cdef int job = self.shop.operations[operation].job
        return operation + 1 if operation + 1 < self.shop.first_operation[job + 1] else NONE

    cdef double least_rise(self, int mark) noexcept nogil:
        cdef const Tables* shop = self.shop
        cdef const Station* stations = <const Station*>(self.states + mark * self.state_bytes)
        cdef const double* ready = <const double*>(stations + shop.machines)
        cdef const float* slopes = self.slopes + mark * (shop.machines + shop.jobs)
        cdef double rise = 0
        cdef int index
        for index in range(shop.machines):
            rise += slopes[index] * (self.timer.stations[index].free - stations[index].free)
        for index in range(shop.jobs):
            rise += slopes[shop.machines + index] * (self.timer.ready[index] - ready[index])
        cdef bint has_breaks = shop.options & BREAKS or shop.shared_hours
        return rise * OPTIMISM if rise < 0 and has_breaks else rise

    cdef void accept(self) noexcept nogil:
        """Keep the edits, which have just been rated in full."""
        cdef int position, slot, start = self.low // self.spacing * self.spacing
        cdef Passed passed
        for position in range(start + 1, self.size):
            passed, slot = self.timed[position], position
            while slot > start and self.timed[slot - 1].start > passed.start:
                if self.timed[slot - 1].node == passed.node - 1:
                    break  # Rounding must not reverse a route.
                self.timed[slot], slot = self.timed[slot - 1], slot - 1
            self.timed[slot] = passed
        for position in range(start, self.size):
            slot = self.timed[position].node
            self.order[position] = Task(slot, self.links[slot].machine)
        self.study()

    cdef void study(self) noexcept nogil:
        """Time the whole plan, and find the slopes."""
        cdef const Tables* shop = self.shop
        cdef int position, operation, number
        cdef Link* link
        self.edit_count, self.low, self.high = 0, self.size, 0
        self.timer = fresh_timer(shop, self.states + self.marks * self.state_bytes)
        for position in range(self.size):
            if position % self.spacing == 0:
                memcpy(
                    self.states + position // self.spacing * self.state_bytes, self.timer.stations,
                    self.state_bytes,
                )
            operation = self.order[position].operation
            link, number = &self.links[operation], self.number_of(operation)
            link.position, link.ready = position, self.timer.ready[shop.operations[operation].job]
            link.begin = max(link.ready, self.timer.stations[number].free)
            book_task(shop, self.timer, self.order[position])
            link.end = self.timer.stations[number].free
        self.point = measure_timer(shop, self.timer)
        self.find_slopes()

    cdef void find_slopes(self) noexcept nogil:
        """A slope passes back through whichever an operation waited for, its job or its machine."""
        cdef const Tables* shop = self.shop
        cdef int position, operation, number, job, width = shop.machines + shop.jobs
        cdef float* slopes = self.slopes + self.marks * width
        cdef float* by_job = slopes + shop.machines
        cdef float total, ahead = 0
        cdef double free, last = self.links[self.order[self.size - 1].operation].end
        cdef Link* link
        memset(slopes, 0, width * sizeof(float))
        final_slopes(shop, self.weights, self.timer, by_job)
        for position in range(self.size - 1, -1, -1):
            operation = self.order[position].operation
            link, number = &self.links[operation], self.number_of(operation)
            job, free = shop.operations[operation].job, shop.stations[number].free
            if link.before != NONE:
                free = self.links[link.before].end
            if self.next_in_job(operation) == NONE:
                ahead += by_job[job]
                self.press(link, free, by_job[job], min(shop.deadline[job], last) - link.end)
            else:
                self.press(link, free, link[1].by_job, link[1].latest - link[1].ready)
            link.ahead, total = ahead, slopes[number] + by_job[job]
            slopes[number] = total if free > link.ready else 0
            by_job[job] = total - slopes[number]
            if position % self.spacing == 0:
                memcpy(self.slopes + position // self.spacing * width, slopes, width * 4)

    cdef inline void press(
        self, Link* link, double free, float onward, double slack
    ) noexcept nogil:
        """Set its pressure and latest beginning, from what its job passes back to it."""
        link.onward = link.pressure = onward
        if link.after != NONE:
            link.pressure += self.links[link.after].by_machine
            slack = min(slack, self.links[link.after].latest - link.end)
        link.latest = link.begin + max(slack, 0.0)
        cdef double lead = min(max((free - link.ready) / self.softness, -1.0), 1.0)
        link.by_machine = link.pressure * (0.5 + 0.5 * lead)
        link.by_job = link.pressure - link.by_machine


cdef void final_slopes(
    const Tables* shop, Weights weights, TimingState timer, float* slopes
) noexcept nogil:
    """[job]: what it costs if it ends a unit of time later."""
    cdef int job, index, last = 0, latest = 0
    cdef double completion, lateness, slope, makespan = -INFINITY, greatest = -INFINITY
    for job in range(shop.jobs):
        completion = end_in_real_time(shop.shared_hours, timer.ready[job], DOUBLE_ERROR)
        completion += shop.tail[job]
        lateness = completion - shop.due[job]
        slope = steady_slope(shop, job) + (late_slope(shop, job, lateness) if lateness > 0 else 0)
        slopes[job] = weights.criterion * slope
        if completion > makespan:
            makespan, last = completion, job
        if lateness > greatest and not is_feeder(shop, job):
            greatest, latest = lateness, job
    slopes[last] += weights.makespan
    slopes[latest] += weights.criterion * shop.criterion.max_lateness
    for index in range(shop.lock_count):
        if overrun_of(shop, timer, index):
            slopes[shop.locks[index].feeder] = STRANDED
