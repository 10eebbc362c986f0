# A timetable of a coupled shop that is filled in any order.
# It needs couplings.pxi.
#
# Each machine and each member of a crew has a list of bookings, and an operation takes the best gap
# or batch that it finds there. Bookings never move, but the latest ones can be undone. Learning
# and some rules of locks are only estimated, so a plan's true times are those of the timer.

cdef double LATE_PRICE = 1e3  # For each unit of time beyond a deadline,
cdef double HOPELESS_PRICE = 1e9  # and of a setup that would not fit a maximum wait at any time.
cdef double IDLE_PRICE = 1e-7  # Of equal offers, the one that leaves the shortest gap wins.


cdef struct Booking:
    double begin, set_up  # While it holds a member of a crew.
    double start, end
    double ready  # Of its last member.
    double length  # In open time.
    double room
    SetupIndex setups
    float factor
    float called  # When a rule has made it.
    int operation  # NONE for a lock, a booked setup, or the head of a list.
    int number  # Of its machine.
    int leader  # The first of its batch. The others keep its old `ready` and `room`.
    int before, after
    int member, crew_before, crew_after


cdef struct Request:
    int operation
    int machine  # That it prefers, or NONE.
    bint only  # Whether no other will do.
    int joins  # The booking whose batch it must join, or NONE.
    double ready, least_start, least_end
    double least_time  # For a batch that will get longer members.
    double deadline  # For its start.
    double most_setup
    # While its tied operations are being booked: its wait, and how it has fared.
    double max_wait, shortest
    int tries, relaxations


cdef class Bookings:
    cdef char apart[ALIGNMENT]
    cdef Shop base
    cdef const Tables* shop
    cdef const Couplings* rules
    cdef list memory
    cdef Booking* bookings  # The heads of the lists, what facts have booked, and then the others.
    cdef int fixed, count
    cdef int* last  # By machine, and then by member.
    cdef int* done
    cdef double* hole  # [machine]: no gap ends later.
    cdef double* tail  # [machine]: the end of its last booking.
    cdef double thrift, loyalty  # The prices of busy time, and of a machine not asked for.
    cdef bint fills_gaps
    cdef Booking offer
    cdef double lowest

    def __init__(self, Shop shop):
        self.base, self.shop, self.memory = shop, &shop.tables, []
        self.rules, self.fills_gaps = shop.tables.couplings, True
        cdef int lists = self.shop.machines + self.rules.members
        self.fixed = lists + self.shop.lock_count + self.rules.first_booked[self.rules.members]
        self.bookings = <Booking*>claim(
            self.memory, (self.fixed + shop.operations) * sizeof(Booking)
        )
        self.last = <int*>claim(self.memory, lists * sizeof(int))
        self.done = <int*>claim(self.memory, self.shop.counters * sizeof(int))
        self.hole = <double*>claim(self.memory, self.shop.machines * sizeof(double))
        self.tail = <double*>claim(self.memory, self.shop.machines * sizeof(double))
        memcpy(self.done, self.shop.done, self.shop.counters * sizeof(int))
        self.book_facts()

    cdef void book_facts(self) noexcept nogil:
        cdef const Tables* shop = self.shop
        cdef const Lock* lock
        cdef Booking* booking
        cdef int index, member, lists = shop.machines + self.rules.members
        for index in range(self.fixed):
            booking = &self.bookings[index]
            booking.operation = booking.member = booking.after = booking.crew_after = NONE
            booking.begin = booking.start = -INFINITY
            booking.leader, booking.factor = index, 1
        for index in range(lists):
            self.last[index] = index
        for index in range(shop.machines):
            booking = &self.bookings[index]
            booking.end = self.tail[index] = shop.stations[index].free
            booking.setups.row = shop.stations[index].row
            booking.setups.tag = shop.stations[index].tag
        for index in range(shop.lock_count):
            lock, booking = shop.locks + index, &self.bookings[lists + index]
            booking.number, booking.before = lock.machine, self.last[lock.machine]
            booking.start, booking.setups = lock.start, lock.setups
            booking.end = max(lock.end, self.tail[lock.machine])
            self.link(lists + index)
        self.count = lists + shop.lock_count
        cdef const int* first = self.rules.first_booked
        for member in range(self.rules.members):
            for index in range(first[member], first[member + 1]):
                booking = &self.bookings[self.count]
                booking.begin = self.rules.booked[index].begin
                booking.set_up = self.rules.booked[index].end
                booking.member, booking.crew_before = member, self.last[shop.machines + member]
                self.link_member(self.count)
                self.count += 1

    cdef void copy(self, Bookings other) noexcept nogil:
        cdef const Tables* shop = self.shop
        self.count = other.count
        memcpy(self.bookings, other.bookings, self.count * sizeof(Booking))
        memcpy(self.last, other.last, (shop.machines + self.rules.members) * sizeof(int))
        memcpy(self.done, other.done, shop.counters * sizeof(int))
        memcpy(self.hole, other.hole, shop.machines * sizeof(double))
        memcpy(self.tail, other.tail, shop.machines * sizeof(double))

    @cython.final
    cdef inline void link(self, int index) noexcept nogil:
        cdef Booking* booking = &self.bookings[index]
        cdef Booking* before = &self.bookings[booking.before]
        booking.after, before.after = before.after, index
        if booking.after != NONE:
            self.bookings[booking.after].before = index
            return
        self.last[booking.number], self.tail[booking.number] = index, booking.end
        if booking.start > before.end:
            self.hole[booking.number] = max(self.hole[booking.number], booking.start)

    @cython.final
    cdef inline void link_member(self, int index) noexcept nogil:
        cdef Booking* booking = &self.bookings[index]
        cdef Booking* before = &self.bookings[booking.crew_before]
        booking.crew_after, before.crew_after = before.crew_after, index
        if booking.crew_after == NONE:
            self.last[self.shop.machines + booking.member] = index
        else:
            self.bookings[booking.crew_after].crew_before = index

    @cython.final
    cdef inline int* counter_of(self, const Booking* booking) noexcept nogil:
        cdef const Operation* own = &self.shop.operations[booking.operation]
        return self.done + own.counter + booking.number - self.shop.stage[own.stage].first_machine

    @cython.final
    cdef void accept(self) noexcept nogil:
        """Book the offer that was found last."""
        cdef Booking* booking = &self.bookings[self.count]
        cdef Booking* leader = &self.bookings[self.offer.leader]
        booking[0] = self.offer
        if leader == booking:
            self.link(self.count)
            self.counter_of(booking)[0] += 1
            if booking.member != NONE:
                self.link_member(self.count)
        else:
            booking.ready, leader.ready = leader.ready, booking.ready
            booking.room, leader.room = leader.room, booking.room
        self.count += 1

    @cython.final
    cdef void undo_to(self, int count) noexcept nogil:
        cdef const Booking* booking
        cdef Booking* other
        while self.count > count:
            self.count -= 1
            booking = &self.bookings[self.count]
            if booking.leader != self.count:
                other = &self.bookings[booking.leader]
                other.ready, other.room = booking.ready, booking.room
                continue
            self.counter_of(booking)[0] -= 1
            other = &self.bookings[booking.before]
            other.after = booking.after
            if booking.after == NONE:
                self.last[booking.number], self.tail[booking.number] = booking.before, other.end
            else:
                self.bookings[booking.after].before = booking.before
            if booking.member == NONE:
                continue
            self.bookings[booking.crew_before].crew_after = booking.crew_after
            if booking.crew_after == NONE:
                self.last[self.shop.machines + booking.member] = booking.crew_before
            else:
                self.bookings[booking.crew_after].crew_before = booking.crew_before

    @cython.final
    cdef bint find_offer(self, const Request* request) noexcept nogil:
        """Only a request to join a batch can fail."""
        cdef const Tables* shop = self.shop
        cdef const Operation* own = &shop.operations[request.operation]
        cdef int index, machine, first = shop.stage[own.stage].first_machine
        cdef double start, soonest = max(request.ready, request.least_start)
        cdef bint batches = self.rules.capacity[own.stage] > 0
        cdef double least = 0 if batches or shop.options & LEARNING else own.time
        self.lowest = INFINITY
        if request.joins != NONE:
            self.try_batch(request, request.joins)
            return self.lowest < INFINITY
        if request.machine != NONE:
            self.try_machine(request, request.machine)
        for index in range(0 if request.only and self.lowest < INFINITY else choices_of(shop, own)):
            machine = choice_at(shop, own, index)
            start = soonest
            if not batches and self.hole[first + machine] < soonest + least:
                start = max(soonest, self.tail[first + machine])
            if start + (1 + self.thrift) * least < self.lowest and machine != request.machine:
                self.try_machine(request, machine)
        return True

    @cython.final
    cdef void try_machine(self, const Request* request, int machine) noexcept nogil:
        cdef const Tables* shop = self.shop
        cdef const Operation* own = &shop.operations[request.operation]
        cdef int number = shop.stage[own.stage].first_machine + machine
        cdef int at = self.last[number], later = 0
        cdef double time = nominal_time(shop, own, machine)
        cdef double soonest = max(request.ready, request.least_start)
        cdef bint batches = self.rules.capacity[own.stage] > 0
        if time == INFINITY:
            return
        time = max(time, request.least_time)
        if not (batches or calendar_at(shop, number)):
            soonest = max(soonest, request.least_end - time)
        cdef bint looks_back = self.fills_gaps and (batches or self.hole[number] >= soonest)
        while looks_back and self.bookings[at].start >= soonest:
            at, later = self.bookings[at].before, later + 1
        while max(self.bookings[at].end, soonest) < self.lowest:
            if self.try_gap(request, number, at, time, later) and not batches:
                return
            at, later = self.bookings[at].after, later - 1
            if at == NONE:
                return
            if batches:
                self.try_batch(request, at)

    @cython.final
    cdef inline bint try_gap(
        self, const Request* request, int number, int at, double time, int later
    ) noexcept nogil:
        """The one after that booking. Return whether no later gap there can be better."""
        cdef const Tables* shop = self.shop
        cdef const Operation* own = &shop.operations[request.operation]
        cdef const Stage* stage = &shop.stage[own.stage]
        cdef const Calendar* calendar = calendar_at(shop, number)
        cdef const Booking* before = &self.bookings[at]
        cdef const Booking* following = &self.bookings[max(before.after, 0)]
        cdef Booking offer
        cdef int counter = own.counter + number - stage.first_machine
        offer.factor = 1
        if shop.options & LEARNING:
            offer.factor = shop.factors[
                own.curve + max(self.done[counter] - later, shop.done[counter])
            ]
        offer.length = time * offer.factor
        cdef double soonest = max(request.ready, request.least_start, start_to_last_until(
            calendar, stage.unbroken, request.least_end, offer.length
        ))
        if before.after != NONE:
            if beyond(shop, max(before.end, soonest) + offer.length, following.start, 0):
                return False
        cdef double setup = setup_after(shop, before.setups.tag, before.setups.row, own.setups)
        setup *= offer.factor
        cdef double begin = setup_begin(shop, before.end, request.ready)
        cdef Span span = setup_from(calendar, begin, setup)
        offer.member = NONE
        if setup and self.rules.crew[own.stage] != NONE:
            span = self.find_member(&offer, own.stage, calendar, begin, soonest, setup)
        offer.begin, offer.set_up = span.begin, span.end
        span = processing_from(calendar, stage.unbroken, max(span.end, soonest), offer.length)
        offer.start, offer.end, offer.setups = span.begin, span.end, own.setups
        if before.after != NONE:
            if not self.has_room(own.stage, &offer, following.setups, following.ready, following):
                return False
        cdef double hopeless = max(setup - request.most_setup, 0.0)
        cdef double cost = self.price_of(request, &offer, number - stage.first_machine)
        cost += self.thrift * (setup + offer.length) + HOPELESS_PRICE * hopeless
        cost += IDLE_PRICE * (offer.start - before.end)
        if cost < self.lowest:
            offer.ready, offer.operation, offer.number = request.ready, request.operation, number
            offer.room = self.rules.capacity[own.stage] - self.rules.size[own.job]
            offer.leader, offer.before = self.count, at
            self.offer, self.lowest = offer, cost
        return not (hopeless or setup and self.thrift)

    @cython.final
    cdef inline double price_of(
        self, const Request* request, const Booking* offer, int machine
    ) noexcept nogil:
        cdef double cost = offer.end + LATE_PRICE * max(offer.start - request.deadline, 0.0)
        return cost if request.machine in (NONE, machine) else cost + self.loyalty

    @cython.final
    cdef bint has_room(
        self, int stage, const Booking* before, SetupIndex setups, double ready,
        const Booking* booking,
    ) noexcept nogil:
        """Whether such a setup fits between two bookings. It cannot get another member."""
        cdef const Tables* shop = self.shop
        cdef double setup = setup_after(shop, before.setups.tag, before.setups.row, setups)
        cdef double begin = setup_begin(shop, before.end, ready), end = booking.start
        if beyond(shop, max(before.end, ready), booking.start, 0):
            return False
        if not setup:
            return True
        if self.rules.crew[stage] != NONE and booking.operation != NONE:
            if booking.member == NONE or beyond(shop, begin, booking.begin, 0):
                return False
            begin, end = booking.begin, booking.set_up
        setup *= booking.factor
        return not beyond(
            shop, setup_from(calendar_at(shop, booking.number), begin, setup).end, end, 0
        )

    @cython.final
    cdef inline bint admits(self, const Booking* booking, int operation) noexcept nogil:
        return (
            booking.operation != NONE and booking.length > 0
            and self.rules.kind[booking.operation] == self.rules.kind[operation]
            and self.rules.size[self.shop.operations[operation].job] <= booking.room
        )

    @cython.final
    cdef void try_batch(self, const Request* request, int at) noexcept nogil:
        cdef const Tables* shop = self.shop
        cdef const Operation* own = &shop.operations[request.operation]
        cdef const Booking* batch = &self.bookings[at]
        cdef const Booking* before = &self.bookings[batch.before]
        cdef int machine = batch.number - shop.stage[own.stage].first_machine
        cdef double cost = self.price_of(request, batch, machine)
        if (
            cost < self.lowest and self.admits(batch, request.operation)
            and nominal_time(shop, own, machine) * batch.factor <= batch.length
            and not beyond(shop, request.least_start, batch.start, 0)
            and not beyond(shop, request.least_end, batch.end, 0)
            and self.has_room(own.stage, before, own.setups, request.ready, batch)
        ):
            self.offer, self.lowest = batch[0], cost
            self.offer.operation, self.offer.member = request.operation, NONE
            self.offer.ready = max(batch.ready, request.ready)
            self.offer.room -= self.rules.size[own.job]

    @cython.final
    cdef Span find_member(
        self, Booking* offer, int stage, const Calendar* calendar, double begin, double end,
        double setup,
    ) noexcept nogil:
        """For a setup that ends just in time; or if that is late, as soon as it can."""
        cdef double in_time = max(begin, setup_until(calendar, end, setup))
        cdef Span span = self.first_member(offer, stage, calendar, in_time, setup)
        if in_time > begin and beyond(self.shop, span.end, end, 0):
            return self.first_member(offer, stage, calendar, begin, setup)
        return span

    @cython.final
    cdef Span first_member(
        self, Booking* offer, int stage, const Calendar* calendar, double begin, double setup
    ) noexcept nogil:
        cdef const int* members = self.rules.first_member + self.rules.crew[stage]
        cdef const Booking* bookings = self.bookings
        cdef Span span, best = Span(INFINITY, INFINITY)
        cdef int member, at, following
        cdef double free
        for member in range(members[0], members[1]):
            at = self.last[self.shop.machines + member]
            while bookings[at].begin > begin:
                at = bookings[at].crew_before
            while bookings[at].set_up < best.begin:
                span = setup_from(calendar, max(begin, bookings[at].set_up), setup)
                following = bookings[at].crew_after
                free = INFINITY if following == NONE else bookings[following].begin
                if not beyond(self.shop, span.end, free, 0):
                    if span.begin < best.begin:
                        best, offer.member, offer.crew_before = span, member, at
                    break
                at = following
        return best
