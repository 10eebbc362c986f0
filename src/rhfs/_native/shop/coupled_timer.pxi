# The earliest times that a plan of a coupled shop allows.
# It needs locks.pxi and loads.pxi.
#
# Events are timed one by one. If an operation then starts too long after the one before it, that
# one is held back, and all that depends on it is timed again: an episode. If the operation only
# moves away in turn, the plan's order cannot keep that maximum wait. The episode is then undone,
# and the operation is allowed the shortest wait that it has had.

from libc.string cimport memchr

cdef enum:
    # Breaks and locks make an operation jump, so a wait that failed may fit a day or a week later.
    MOST_HOLDS = 24
    MOST_PUSHES = 400  # Of one load in an episode.


cdef struct Hold:
    int load, least_lock
    double hold


@cython.final
cdef class CoupledTimer(Loads):
    cdef TimingState timer  # Only for the locks and the measures.
    cdef uint8_t* timer_memory
    cdef int* order  # Of the events.
    cdef int* stack
    cdef int timed
    cdef uint8_t* dirty  # By position.
    cdef int dirty_count, first_dirty
    cdef double* allowed  # [operation]: the wait before it that is enforced so far.
    cdef double* frees
    cdef Hold* journal  # What this episode has changed.
    cdef int episode, changed, holds
    cdef bint failed, relaxed
    cdef double excess

    def __init__(self, Shop shop):
        super().__init__(shop)
        cdef Py_ssize_t size = shop.operations
        crewed = (shop.work.couplings.crew[shop.work.stage] >= 0).sum()
        self.timer_memory = <uint8_t*>claim(self.memory, timer_bytes(self.shop))
        self.order = self.ints(2 * size)
        self.stack = self.ints(2 * size + 1)
        self.dirty = <uint8_t*>claim(self.memory, 2 * size)
        self.allowed = <double*>claim(self.memory, size * sizeof(double))
        self.frees = <double*>claim(self.memory, crewed * self.rules.largest_crew * sizeof(double))
        self.journal = <Hold*>claim(self.memory, size * sizeof(Hold))
        cdef bint jumps = self.shop.options & (CALENDARS | LOCKS)
        self.holds = MOST_HOLDS if jumps or self.rules.first_booked[self.rules.members] else 1

    cdef Point rate(self, const Task* tasks) noexcept nogil:
        """The measures of a whole plan, without a fine for its `excess`."""
        self.form(tasks, self.base.operations)
        return self.time()

    cdef Point time(self) noexcept nogil:
        """Those that have been formed. The measures are infinite if they wait for each other."""
        cdef int event, events = 0
        self.timer = fresh_timer(self.shop, self.timer_memory)
        self.timed = self.episode = self.dirty_count = self.relaxed = self.excess = 0
        for event in range(2 * self.count):
            if event & 1 or self.loads[event >> 1].split:
                events += 1
                if self.can_run(event):
                    self.run(event)
                    if self.timed < events:
                        self.release(event)
        if self.timed < events:
            return Point(INFINITY, INFINITY)
        self.add_up_excess()
        return self.measure()

    cdef void release(self, int newest) noexcept nogil:
        """Run the earlier events that have only waited for this one."""
        cdef int index, event, depth = 1
        self.stack[0] = newest
        while depth:
            depth -= 1
            for index in range(self.list_successors(self.stack[depth])):
                event = self.successors[index]
                if event < newest and self.position_of(event) == NONE and self.can_run(event):
                    self.run(event)
                    self.stack[depth + 1] = event
                    depth += 2  # Running it has overwritten the list, so that is made again.
                    break

    cdef inline int position_of(self, int event) noexcept nogil:
        return self.loads[event >> 1].position[event & 1]

    cdef inline void run(self, int event) noexcept nogil:
        """Time it for the first time, and hold back what its maximum waits need."""
        cdef const Tables* shop = self.shop
        cdef Load* load = &self.loads[event >> 1]
        cdef int job, operation = load.first if event & 1 else NONE
        load.position[event & 1], self.order[self.timed] = self.timed, event
        self.timed += 1
        self.begin_episode()
        self.retime(event)
        while operation != NONE:
            job, self.allowed[operation] = shop.operations[operation].job, INFINITY
            if shop.options & LOCKS and operation + 1 == shop.first_operation[job + 1]:
                self.hold_back(operation, shop.due[job] - self.rules.max_wait[operation])
                self.timer.ready[job] = load.end
            operation = self.next_member[operation]
        if self.dirty_count:
            self.settle(False)
        operation = load.first if event & 1 else NONE
        while operation != NONE:
            if is_tied(shop, operation) and self.load_of[operation - 1] != NONE:
                self.enforce(operation)
            operation = self.next_member[operation]

    cdef inline bint retime(self, int event) noexcept nogil:
        """Return whether anything has changed for the events after it."""
        cdef Load* load = &self.loads[event >> 1]
        cdef const Stage* stage = &self.shop.stage[load.stage]
        cdef const Calendar* calendar = calendar_at(self.shop, load.number)
        cdef double ready = self.ready_of(load) if event & 1 else 0
        cdef bint changed = False
        if not (load.split and event & 1):
            changed = self.time_setup(load, calendar, ready)
        if not event & 1:
            return changed
        cdef Span span = processing_from(
            calendar, stage.unbroken, max(load.set_up, ready, load.hold), load.time
        )
        changed |= span.end != load.end
        load.start, load.end = span.begin, span.end
        if unlikely(stage.options & LOCKS) and self.meets_lock(load):
            self.note(event >> 1)
            load.least_lock = load.lock + 1
            self.mark(self.setup_event(event >> 1))
        return changed

    cdef inline bint time_setup(
        self, Load* load, const Calendar* calendar, double ready
    ) noexcept nogil:
        cdef double free = self.state_before(load).free
        cdef int lock = load.lock
        if unlikely(self.shop.stage[load.stage].options & LOCKS):
            free = self.pass_locks(load)
        free = setup_begin(self.shop, max(free, load.earliest), ready)
        cdef Span span = setup_from(calendar, free, load.setup)
        cdef bint changed = load.crew != NONE and self.take_member(load, calendar, &span)
        changed |= span.end != load.set_up or lock != load.lock
        load.begin, load.set_up = span.begin, span.end
        return changed

    cdef bint take_member(self, Load* load, const Calendar* calendar, Span* span) noexcept nogil:
        """Move the setup to when a member is free. Return whether the crew's times have changed."""
        cdef const Couplings* rules = self.rules
        cdef int member, index, first = rules.first_member[load.crew]
        cdef int size = rules.first_member[load.crew + 1] - first
        cdef double* frees = self.frees + <Py_ssize_t>load.frees * rules.largest_crew
        cdef const double* before = NULL
        cdef double free, soonest = INFINITY, begin = span.begin
        cdef bint changed = False
        cdef Span own
        if load.crew_before != NONE:
            before = frees - rules.largest_crew * (load.frees - self.loads[load.crew_before].frees)
        load.member = NONE
        for member in range(first, first + size if load.setup else 0):
            free = before[member - first] if before else 0
            own = setup_from(calendar, max(begin, free), load.setup)
            for index in range(rules.first_booked[member], rules.first_booked[member + 1]):
                if own.begin < rules.booked[index].end:
                    if beyond(self.shop, own.end, rules.booked[index].begin, 0):
                        own = setup_from(calendar, rules.booked[index].end, load.setup)
            if load.member == NONE or own.begin < span.begin or (
                own.begin == span.begin and free < soonest
            ):
                load.member, span[0], soonest = member, own, free
        for member in range(size):
            free = span.end if first + member == load.member else before[member] if before else 0
            changed |= frees[member] != free
            frees[member] = free
        return changed

    cdef double pass_locks(self, Load* load) noexcept nogil:
        """Settle its setup and time behind the locks before it. Return when its machine is free."""
        cdef Station station = self.state_before(load)
        cdef int operation = load.first
        cdef const Lock* lock
        load.lock = next_locks(self.shop, self.timer)[load.number]
        if load.before != NONE:
            load.lock = self.loads[load.before].lock
        if load.least_lock > load.lock:
            load.lock, lock = load.least_lock, self.shop.locks + load.least_lock - 1
            station = Station(max(station.free, lock.end), lock.setups.row, lock.setups.tag)
        cdef int done = load.done + self.locks_before(load, self.counter_of(load))
        load.setup = load.time = 0
        while operation != NONE:
            self.allow_for(load, operation, station, done)
            operation = self.next_member[operation]
        self.timer.stations[load.number] = station
        return station.free

    cdef inline int counter_of(self, const Load* load) noexcept nogil:
        cdef int machine = load.number - self.shop.stage[load.stage].first_machine
        return self.shop.operations[load.first].counter + machine

    cdef int locks_before(self, const Load* load, int counter) noexcept nogil:
        """How many learning positions they take."""
        cdef int index, count = 0, first = next_locks(self.shop, self.timer)[load.number]
        for index in range(first, load.lock if self.shop.options & LEARNING else 0):
            if self.shop.locks[index].counter == counter:
                count += not joins_batch(self.shop, self.shop.locks + index)
        return count

    cdef bint meets_lock(self, const Load* load) noexcept nogil:
        """Whether it leaves no room for the setup of its machine's next lock."""
        cdef const Tables* shop = self.shop
        cdef const Lock* lock = shop.locks + load.lock
        cdef Station station = self.state_after(load)
        cdef double begin
        cdef int done
        while lock.machine == load.number:
            done = shop.done[lock.counter]  # Too few only make the setup seem longer.
            done = load.done + 1 if lock.counter == self.counter_of(load) else done
            done += self.locks_before(load, lock.counter)
            begin = lock_begin(shop, lock, station.tag, station.row, done)
            if load.end > begin + error_at(lock) or hurries(shop, self.timer, lock, begin):
                return True
            if not load.time and load.end >= lock.end - error_at(lock):
                return True
            lock += 1
            if not joins_batch(shop, lock):
                break
        return False

    cdef void enforce(self, int operation) noexcept nogil:
        """The maximum wait before it, or else the shortest wait that the plan's order allows."""
        cdef const Load* load = &self.loads[self.load_of[operation]]
        cdef const Load* before = &self.loads[self.load_of[operation - 1]]
        cdef double wait = self.rules.max_wait[operation - 1], shortest
        cdef int holds
        for _ in range(2):
            self.begin_episode()
            shortest = INFINITY
            for holds in range(self.holds + 1):
                if not beyond(self.shop, load.start, before.end, wait):
                    self.allowed[operation] = wait
                    return
                shortest = min(shortest, load.start - before.end)
                if holds == self.holds:
                    break
                self.hold_back(operation - 1, load.start - wait)
                if not self.settle(True):
                    break
            self.undo()
            wait, self.relaxed = shortest, True

    cdef inline void begin_episode(self) noexcept nogil:
        self.episode, self.changed = self.episode + 1, 0

    cdef inline void note(self, int index) noexcept nogil:
        """That a load is about to be pushed."""
        cdef Load* load = &self.loads[index]
        if load.episode != self.episode:
            self.journal[self.changed] = Hold(index, load.least_lock, load.hold)
            load.episode, load.pushes = self.episode, 0
            self.changed += 1
        load.pushes += 1

    cdef void hold_back(self, int operation, double end) noexcept nogil:
        """So that it ends no sooner than that."""
        cdef int index = self.load_of[operation]
        cdef Load* load = &self.loads[index]
        if end > load.end:
            self.note(index)
            load.hold = max(load.hold, start_to_last_until(
                calendar_at(self.shop, load.number), self.shop.stage[load.stage].unbroken, end,
                load.time,
            ))
            self.mark(2 * index + 1)

    cdef void undo(self) noexcept nogil:
        cdef int index
        cdef Hold was
        for index in range(self.changed):
            was = self.journal[index]
            self.loads[was.load].hold, self.loads[was.load].least_lock = was.hold, was.least_lock
            self.mark(self.setup_event(was.load))
            self.mark(2 * was.load + 1)
        self.begin_episode()
        self.settle(False)

    cdef inline void mark(self, int event) noexcept nogil:
        cdef int position = self.position_of(event)
        if position != NONE and not self.dirty[position]:
            self.first_dirty = min(self.first_dirty, position) if self.dirty_count else position
            self.dirty[position] = True
            self.dirty_count += 1

    cdef bint settle(self, bint may_fail) noexcept nogil:
        """Time the marked events again, the earliest first. Return whether that came to an end."""
        cdef int event, index
        cdef double start
        self.failed = False
        while self.dirty_count and not (may_fail and self.failed):
            self.first_dirty = <uint8_t*>memchr(
                self.dirty + self.first_dirty, True, self.timed - self.first_dirty
            ) - self.dirty
            event, self.dirty[self.first_dirty] = self.order[self.first_dirty], False
            self.dirty_count -= 1
            start = self.loads[event >> 1].start
            if self.retime(event):
                for index in range(self.list_successors(event)):
                    self.mark(self.successors[index])
            if event & 1:
                self.keep_waits(&self.loads[event >> 1], start)
        return not self.failed

    cdef inline void keep_waits(self, const Load* load, double old_start) noexcept nogil:
        """Hold back what its members follow. A fact cannot be held back, so that fails."""
        cdef const Tables* shop = self.shop
        cdef int job, operation = load.first
        cdef const Load* before
        while operation != NONE:
            job = shop.operations[operation].job
            if operation == shop.first_operation[job]:
                if load.start > old_start and beyond(shop, load.start, 0, self.rules.latest[job]):
                    self.failed = True
            elif self.allowed[operation] < INFINITY:
                before = &self.loads[self.load_of[operation - 1]]
                if beyond(shop, load.start, before.end, self.allowed[operation]):
                    self.hold_back(operation - 1, load.start - self.allowed[operation])
                    if before.pushes > MOST_PUSHES:
                        self.allowed[operation], self.failed, self.relaxed = INFINITY, True, True
            operation = self.next_member[operation]

    cdef void add_up_excess(self) noexcept nogil:
        cdef const Tables* shop = self.shop
        cdef int job, operation, first, stop
        cdef double end, wait
        for job in range(shop.jobs):
            first, stop = shop.first_operation[job], shop.first_operation[job + 1]
            end, wait = 0, self.rules.latest[job]
            for operation in range(first, stop if self.relaxed else min(stop, first + 1)):
                if self.load_of[operation] == NONE:
                    break
                self.excess += beyond(shop, self.loads[self.load_of[operation]].start, end, wait)
                end, wait = self.loads[self.load_of[operation]].end, self.rules.max_wait[operation]

    cdef Point measure(self) noexcept nogil:
        """By the plain timer's rules, which need each machine's way past its locks."""
        cdef const Tables* shop = self.shop
        cdef const Load* load
        cdef int index
        memcpy(self.timer.stations, shop.stations, shop.machines * sizeof(Station))
        for index in range(shop.jobs):
            self.timer.ready[index] = self.end_of(index)
        for index in range(self.count if shop.options & LOCKS else 0):
            load = &self.loads[index]
            if shop.stage[load.stage].options & LOCKS:
                while next_locks(shop, self.timer)[load.number] < load.lock:
                    pass_lock(shop, self.timer, next_lock(shop, self.timer, load.number))
                self.timer.stations[load.number] = self.state_after(load)
                self.timer.done[self.counter_of(load)] += 1
        return measure_timer(shop, self.timer)

    cdef void put_off_setups(self, bint of_crews) noexcept nogil:
        """Each then runs as late as it can, but for those of members that facts have booked."""
        cdef const int* booked = self.rules.first_booked
        cdef Load* load
        cdef double end
        cdef int index, after
        for index in range(self.count - 1, -1, -1):
            load, end = &self.loads[index], self.loads[index].start
            if load.crew != NONE and load.member != NONE:
                if not of_crews or booked[load.member + 1] > booked[load.member]:
                    continue
                after = load.crew_after
                while after != NONE and self.loads[after].member != load.member:
                    after = self.loads[after].crew_after
                end = end if after == NONE else min(end, self.loads[after].begin)
            end = setup_until(calendar_at(self.shop, load.number), end, load.setup)
            load.begin = max(load.begin, end)
