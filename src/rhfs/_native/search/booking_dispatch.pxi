# A simulation of a coupled shop, in which each idle machine chooses a job and books its tied
# operations. Those before the key may take gaps that have already passed, since nothing has really
# happened yet.
# It needs tied_bookings.pxi and booking_queues.pxi.

cdef enum:
    MOST_DECLINED = 16  # Gaps and shifts in a row, after which a machine takes what does not fit.
    MOST_REFUSED = 4  # Jobs that could not join, after which a batch is closed.
    MOST_DEFERRALS = 4  # After so many, tied work is booked however far ahead that is.

cdef double LOOKAHEAD = 8  # Typical times before its release, from which a job is in its queue.
cdef double FLOAT_SLACK = 1 + 3e-7


cdef struct Caller:
    # A machine. It offers the gap after a booking, and remembers the first one that it has let go.
    int gap, declined
    int missed_gap
    real missed_from, missed_until


cdef struct Member:
    int slot
    real key


@cython.final
cdef class BookingDispatcher(BookingQueues):
    cdef TiedBookings book
    cdef Caller* callers
    cdef real* calls  # When each machine chooses next. A stage's begin at its `first_call`.
    cdef int[::1] first_call
    cdef int[::1] deferrals  # [job]
    cdef real[::1] wake, lag, setup_price, linger, missed_until  # [stage]
    cdef Member* candidates
    cdef int under_way
    cdef real now, far
    cdef double least_size

    def __init__(self, Shop shop, Workload workload, Keyings shared):
        super().__init__(shop, workload, shared)
        sizes = (shop.work.machines // LANES + 1) * LANES
        self.first_call = np.append(0, np.cumsum(sizes)).astype(np.intc)
        self.calls = <real*>claim(self.memory, sizes.sum() * sizeof(real))
        self.callers = <Caller*>claim(self.memory, self.shop.machines * sizeof(Caller))
        self.candidates = <Member*>claim(self.memory, (self.shop.jobs + 1) * sizeof(Member))
        self.wake, self.lag, self.setup_price, self.linger, self.missed_until = allocate_rows(
            5, self.shop.stages, np.float32
        )
        self.wake[:] = INFINITY
        self.deferrals = allocate(self.shop.jobs, np.intc)
        self.book, self.least_size = TiedBookings(shop), shop.work.couplings.size.min()

    def plan(self, const float[::1] rule):
        """The [operation, 2] operation and machine that the rule leads to."""
        tasks_array = np.empty((self.book.base.operations, 2), np.intc)
        cdef int[:, ::1] tasks = tasks_array
        with nogil:
            self.simulate(&rule[0], self.book.fixed)
            self.book.write_plan(<Task*>&tasks[0, 0])
        return tasks_array

    cdef Point simulate(self, const float* rule, int kept) noexcept nogil:
        """Keep so many of the bookings, and make the others."""
        cdef const Tables* shop = self.shop
        cdef int job, released = 0, total = self.book.fixed + self.book.base.operations
        cdef double ahead = LOOKAHEAD * self.workload.typical_time
        cdef real wake
        cdef bint has_room
        self.adopt(rule)
        self.begin(kept)
        while self.book.count < total:
            wake = least(&self.wake[0], shop.stages)
            job = self.workload.by_release[released] if released < shop.jobs else NONE
            has_room = self.under_way < MOST_UNDER_WAY
            if job != NONE and shop.release[job] - ahead <= wake and has_room:
                released += 1
                if self.is_new(job):
                    self.send_on(job)
            else:
                self.now = wake
                self.serve(position_of(&self.wake[0], wake))
            while self.book.arrived:
                self.book.arrived -= 1
                self.send_on(self.book.arrivals[self.book.arrived])
        return self.book.measure()

    cdef inline bint is_new(self, int job) noexcept nogil:
        """Whether it has only its release to wait for."""
        return (
            self.book.can_go_on(job) and self.book.jobs[job].next == self.shop.first_operation[job]
            and self.book.rules.first_part[job] == self.book.rules.first_part[job + 1]
        )

    cdef void begin(self, int kept) noexcept nogil:
        cdef const Tables* shop = self.shop
        cdef double unit = self.workload.typical_time
        cdef int stage, machine, number, job, gap
        self.book.go_back_to(kept)
        self.book.thrift, self.book.fills_gaps = exp(self.rule.thrift), self.rule.gaps > -4
        self.now = self.book.bookings[kept - 1].called if kept > self.book.fixed else 0
        self.far = exp(self.rule.far) * unit
        for number in range(self.first_call[shop.stages]):
            self.calls[number] = INFINITY
        for stage in range(shop.stages):
            self.setup_price[stage] = exp(self.rule.setup + self.by_stage[stage]) / unit
            self.linger[stage] = exp(self.rule.linger + self.by_stage[stage])
            self.lag[stage] = self.rule.foresight * self.queues[stage].lead
            self.lag[stage] += self.rule.delay * unit if self.book.rules.capacity[stage] else 0
            self.missed_until[stage] = -INFINITY
            for machine in range(shop.stage[stage].machines):
                number = shop.stage[stage].first_machine + machine
                gap = self.book.last[number]
                while self.book.bookings[gap].start > self.now - self.lag[stage]:
                    gap = self.book.bookings[gap].before
                self.callers[number] = Caller(gap, 0, NONE, 0, -INFINITY)
                self.advance(stage, machine, 0)
        if kept == self.book.fixed:
            self.book_urgent()
        for job in range(shop.jobs):
            if self.book.can_go_on(job) and not self.is_new(job):
                self.book.arrivals[self.book.arrived] = job
                self.book.arrived += 1
        while self.book.arrived:
            self.book.arrived -= 1
            self.send_on(self.book.arrivals[self.book.arrived])

    cdef void book_urgent(self) noexcept nogil:
        """First the jobs whose maximum wait is running, and those that a lock waits for."""
        cdef const Tables* shop = self.shop
        cdef int job, index, count = 0
        cdef double end
        for job in range(shop.jobs):
            end = shop.due[job] if is_feeder(shop, job) else INFINITY
            end = min(end, self.book.rules.latest[job])
            if end < INFINITY and self.book.can_go_on(job):
                end += self.by_stage[shop.stages + job] * self.workload.typical_time
                self.book.sorted[count], count = Sorted(end, 0, job), count + 1
        qsort(self.book.sorted, count, sizeof(Sorted), compare_sorted)
        for index in range(count):
            job = self.book.sorted[index].index
            while self.book.can_go_on(job):
                self.book.prepare(job)
                self.book.book_tied()
                self.conclude()
                self.book.arrived = 0
                if not is_feeder(shop, job):
                    break

    cdef inline void conclude(self) noexcept nogil:
        cdef int index
        for index in range(self.book.concluded, self.book.count):
            self.book.bookings[index].called = self.now
        self.book.conclude()

    cdef inline void send_on(self, int job) noexcept nogil:
        """To a batch that has yet to start, or else to its next queue."""
        cdef int first = self.book.jobs[job].next, key = self.keyings[first].key
        cdef int stage = self.shop.operations[key].stage
        cdef double ready = self.book.jobs[job].ready, lead = self.keyings[first].lead
        if self.book.rules.capacity[stage] and self.catch_batch(job, key, ready + lead):
            return
        self.add(job, first, ready)
        self.under_way, self.deferrals[job] = self.under_way + 1, 0
        if self.missed_until[stage] > ready:
            self.call_again(stage, ready)
        self.set_wake(stage)

    cdef bint catch_batch(self, int job, int key, double ready) noexcept nogil:
        cdef const Stage* stage = &self.shop.stage[self.shop.operations[key].stage]
        cdef int number, at
        for number in range(stage.first_machine, stage.first_machine + stage.machines):
            at = self.book.last[number]
            while self.book.bookings[at].start >= ready:
                if self.book.admits(&self.book.bookings[at], key) and self.join(job, at):
                    self.conclude()
                    return True
                at = self.book.bookings[at].before
        return False

    cdef inline Request* request_for(self, int job, double start) noexcept nogil:
        """Prepare its tied operations, and return the request for their key.

        That gets a least `start`, or a job that has waited long would try all the gaps since.
        """
        cdef int first = self.book.jobs[job].next
        cdef Request* key = self.book.prepare(job) + (self.keyings[first].key - first)
        cdef Request* request = key
        key.least_start = start
        while request > self.book.requests:
            start, request = start - request.max_wait, request - 1
            request.least_end = start
            start -= self.shop.operations[request.operation].time
        return key

    cdef inline bint join(self, int job, int batch) noexcept nogil:
        self.request_for(job, self.book.bookings[batch].start).joins = batch
        return self.book.book_tied()

    cdef void call_again(self, int stage, double ready) noexcept nogil:
        """A new job may fit a gap that the others did not."""
        cdef Caller* caller = self.callers + self.shop.stage[stage].first_machine
        cdef int machine
        self.missed_until[stage] = -INFINITY
        for machine in range(self.shop.stage[stage].machines):
            if caller.missed_until > ready:
                self.calls[self.first_call[stage] + machine] = caller.missed_from
                caller.gap, caller.declined = caller.missed_gap, 0
            caller.missed_until = -INFINITY
            caller += 1

    cdef inline real first_call_of(self, int stage) noexcept nogil:
        return least(self.calls + self.first_call[stage], self.shop.stage[stage].machines)

    cdef inline void set_wake(self, int stage) noexcept nogil:
        self.wake[stage] = max(self.first_call_of(stage), self.first_ready[stage]) + self.lag[stage]

    cdef inline Span advance(self, int stage, int machine, double time) noexcept nogil:
        """To the machine's next free time from then, which it returns."""
        cdef int number = self.shop.stage[stage].first_machine + machine
        cdef const Calendar* calendar = calendar_at(self.shop, number)
        cdef Caller* caller = &self.callers[number]
        cdef const Booking* before
        cdef Stretch stretch
        cdef Span free = Span(time, INFINITY)
        while True:
            before = &self.book.bookings[caller.gap]
            free.begin, free.end = max(free.begin, before.end), INFINITY
            if calendar:
                stretch = stretch_of(
                    calendar, find(calendar, &calendar.by_time, free.begin * FLOAT_SLACK)
                )
                free.begin = max(free.begin, stretch.opens)
                free.end = stretch.closes if self.shop.stage[stage].unbroken else INFINITY
            if before.after == NONE:
                break
            if self.book.bookings[before.after].start > free.begin * FLOAT_SLACK:
                free.end = min(free.end, self.book.bookings[before.after].start)
                break
            caller.gap = before.after
        self.calls[self.first_call[stage] + machine] = free.begin
        return free

    cdef inline void serve(self, int stage) noexcept nogil:
        """Let the stage's first free machine choose a job, unless it turns out to be busy."""
        cdef real call = self.first_call_of(stage), now = max(call, self.first_ready[stage])
        cdef int machine = position_of(self.calls + self.first_call[stage], call), slot
        cdef Caller* caller = &self.callers[self.shop.stage[stage].first_machine + machine]
        cdef Span free = self.advance(stage, machine, now), offered = free
        if <real>free.begin <= now:
            if caller.declined >= MOST_DECLINED:
                offered.end = INFINITY
            slot = self.choose(
                stage, machine, self.book.bookings[caller.gap].setups, offered,
                self.setup_price[stage],
            )
            if slot == NONE:
                self.decline(stage, machine, caller, Span(free.begin, offered.end))
            else:
                caller.declined = 0
                self.dispatch(stage, machine, slot, free)
        self.set_wake(stage)

    cdef void decline(self, int stage, int machine, Caller* caller, Span free) noexcept nogil:
        if caller.missed_until <= free.begin:
            caller.missed_gap = caller.gap
            caller.missed_from, caller.missed_until = free.begin, free.end
        if free.end == INFINITY:  # It can run none of them, and waits for another.
            caller.missed_until = INFINITY
            self.calls[self.first_call[stage] + machine] = INFINITY
        else:
            caller.declined += 1
            self.advance(stage, machine, free.end)
        self.missed_until[stage] = max(self.missed_until[stage], caller.missed_until)

    cdef inline void dispatch(self, int stage, int machine, int slot, Span free) noexcept nogil:
        cdef Request* key = self.request_for(self.job[slot], free.begin)
        cdef int first = self.book.count, at = key - self.book.requests
        cdef int number = self.shop.stage[stage].first_machine + machine
        key.machine, key.only = machine, self.queues[stage].is_plain and self.book.tied == 1
        key.only &= free.end == INFINITY
        self.book.book_tied()
        cdef const Booking* booking = &self.book.bookings[first + at]
        cdef double start = booking.start
        if self.book.tied > 1 and start > max(free.begin, <double>self.ready[slot]) + self.far:
            if self.deferrals[self.job[slot]] < MOST_DEFERRALS:  # Others may come before then.
                self.deferrals[self.job[slot]] += 1
                self.book.undo_to(first)
                self.ready[slot] = start - self.far / 2
                self.find_first_ready(stage)
                return
        if booking.number != number and calendar_at(self.shop, number):
            self.rest_if_closing(stage, machine, free.begin, self.time[slot])
        if self.book.rules.capacity[stage]:
            self.fill(stage, slot, first, booking.leader, free.begin)
        else:
            self.remove(stage, slot)
            self.under_way -= 1
        self.conclude()
        if self.calls[self.first_call[stage] + machine] <= <real>free.begin:
            self.advance(stage, machine, free.begin)

    cdef void rest_if_closing(self, int stage, int machine, double now, double time) noexcept nogil:
        """A machine that lost its job to a break would go on choosing jobs for the others."""
        cdef int number = self.shop.stage[stage].first_machine + machine
        cdef const Calendar* calendar = calendar_at(self.shop, number)
        cdef double closes = stretch_of(calendar, find(calendar, &calendar.by_time, now)).closes
        if closes < now + time:
            self.advance(stage, machine, closes)

    cdef void fill(self, int stage, int leader, int first, int batch, double now) noexcept nogil:
        """Add jobs to a batch, whose bookings begin at `first`. One may be worth waiting for."""
        cdef const Waiting* queue = &self.queues[stage]
        cdef Member* members = self.candidates  # Those in the batch come first.
        cdef int slot, index, best, count = 1, candidates = 1, refused = 0
        cdef Span wish = Span(now, 0)  # The least start and time.
        cdef real start = self.book.bookings[batch].start
        members[0].slot = leader
        for slot in range(queue.first, queue.first + queue.size):
            if slot != leader and self.group[slot] == self.group[leader]:
                members[candidates] = Member(slot, self.key_of(slot, start))
                candidates += 1
        while count < candidates and refused < MOST_REFUSED:
            best = count
            for index in range(count, candidates):
                best = index if members[index].key < members[best].key else best
            members[count], members[best] = members[best], members[count]
            slot = members[count].slot
            if self.book.admits(&self.book.bookings[batch], self.operation[slot]):
                if self.join(self.job[slot], batch):
                    count += 1
                    continue
                index = self.wait_for(stage, count, first, &batch, &wish)
                if index != count:
                    count, candidates = index, candidates if index > count else index
                    continue
                refused += 1
            elif self.book.bookings[batch].room < self.least_size:
                break
            candidates -= 1
            members[count] = members[candidates]
        self.under_way -= count
        while count:  # From the last slot on, since another takes the place of each.
            best = 0
            for index in range(count):
                best = index if members[index].slot > members[best].slot else best
            self.remove(stage, members[best].slot)
            count -= 1
            members[best] = members[count]

    cdef int wait_for(self, int stage, int count, int first, int* batch, Span* wish) noexcept nogil:
        """Book the batch again, later or longer, if the next candidate is worth that.

        Return how many members it then has.
        """
        cdef Booking was = self.book.bookings[batch[0]]
        cdef int slot = self.candidates[count].slot
        cdef const Operation* own = &self.shop.operations[self.operation[slot]]
        cdef int machine = was.number - self.shop.stage[stage].first_machine
        cdef const Booking* before = &self.book.bookings[was.before]
        cdef Span later = Span(
            self.book.requests[self.operation[slot] - self.book.requests.operation].ready,
            max(wish.end, nominal_time(self.shop, own, machine)),
        )
        if not self.shop.options & ANTICIPATORY:
            later.begin += setup_after(self.shop, before.setups.tag, before.setups.row, own.setups)
        later.begin = max(later.begin, was.start)
        cdef double delay = later.begin - was.start + max(later.end * was.factor - was.length, 0.0)
        cdef double worth = self.linger[stage] * was.length / count
        if batch[0] < first or not 0 < delay <= worth:
            return count
        if self.book_batch(count + 1, first, batch, later, machine) > count:
            if self.book.bookings[batch[0]].start <= was.start + 2 * worth:
                wish[0] = later
                return count + 1
        return self.book_batch(count, first, batch, wish[0], machine)

    cdef int book_batch(
        self, int count, int first, int* batch, Span wish, int machine
    ) noexcept nogil:
        """Of the first candidates. Return how many of them have joined in a row."""
        cdef int index
        self.book.undo_to(first)
        cdef Request* key = self.request_for(self.job[self.candidates[0].slot], wish.begin)
        key.machine, key.only, key.least_time = machine, True, wish.end
        self.book.book_tied()
        batch[0] = self.book.bookings[first + (key - self.book.requests)].leader
        for index in range(1, count):
            if not self.join(self.job[self.candidates[index].slot], batch[0]):
                return index
        return count
