# Annealing under a price on change. A state is a plan, with its rows laid end to end.
# It needs annealer.pxi and linked.pxi.
#
# Moves are drawn where a delay costs most, which is just after what has gone wrong, and each is
# timed exactly.

cdef enum:
    MOST_CARRIED = 32
    MOST_PLACES = 8  # Machines that are tried for an operation, and places on each.

cdef double NEAR = 2, FAR = 60  # How far an operation and a job move, in typical times.
cdef double LEAST_RATE = 1e-3  # So that a job that is on time still prefers the earlier place.


cdef struct Run:
    # Operations in a row on one machine.
    int first, last, count


cdef struct Wish:
    double ready, time  # When a run can begin, and from when places are tried.
    double rate  # What it costs if the run ends later.
    double care  # The share of all later jobs that is taken to suffer, if it pushes work back.
    int machines, depth  # How many of each are tried.


cdef struct Place:
    int machine, before
    double end, cost


@cython.final
cdef class MendChain(Annealer):
    cdef LinkedPlan linked
    cdef const Link* links
    cdef double[::1] odds  # Of being drawn, as a running sum over the positions.
    cdef int[::1] changed
    cdef int changed_count
    cdef double typical

    def __init__(self, OldOrder old, Setting setting, Cooling cooling, double typical_time, state):
        super().__init__(old.shop, setting, cooling, state)
        self.old, self.typical = old, typical_time
        self.linked = LinkedPlan(old, setting.weights, typical_time, state)
        self.links = self.linked.links
        self.odds = allocate(old.shop.operations, np.float64)
        self.changed = allocate(old.shop.operations + 1, np.intc)
        self.take_stock()

    cdef void step(self, double progress) noexcept nogil:
        cdef double allowed, charge, rise
        for _ in range(BATCH):
            if self.perturb() and self.linked.edit_count:
                charge = self.old.charge(self.linked.changes) - self.charge
                allowed = -self.cooling.temperature * log(1 - uniform(&self.stream)) - charge
                rise = self.linked.rate(allowed)
                if rise < allowed:
                    self.climbs += rise + charge > 0
                    self.linked.accept()
                    self.take_stock()
            self.linked.undo()
        self.steer(progress)

    cdef void take_stock(self) noexcept nogil:
        cdef int position, operation
        cdef double total = 0
        self.changed_count = 0
        for position in range(self.linked.size):
            operation = self.linked.order[position].operation
            total += <double>self.links[operation].pressure * self.links[operation].pressure + 1e-30
            self.odds[position], self.changed[self.changed_count] = total, operation
            self.changed_count += self.linked.has_changed(operation)
        self.charge = self.old.charge(self.linked.changes)
        if self.wanted(self.linked.point):
            self.keep(self.linked.point, <int*>self.linked.order)

    cdef bint perturb(self) noexcept nogil:
        cdef double kind = uniform(&self.stream)
        cdef int operation = self.draw_operation(1 if kind < 0.1 else 0.3)
        if kind < 0.1:
            return self.put_back(operation)
        if kind < 0.3:
            return self.move_job(operation, self.far() if kind < 0.2 else 0)
        if kind < 0.36:
            return self.follow_job(operation)
        if kind < 0.44:
            return self.trade_jobs(operation)
        return self.trade_runs(operation) if kind < 0.6 else self.move_run(operation)

    cdef int draw_operation(self, double among_changed) noexcept nogil:
        cdef int middle, low = 0, high = self.linked.size - 1
        if self.changed_count and chance(&self.stream, among_changed):
            return self.changed[below(&self.stream, self.changed_count)]
        if chance(&self.stream, 0.05):
            return below(&self.stream, self.linked.size)
        cdef double drawn = uniform(&self.stream) * self.odds[high]
        while low < high:
            middle = (low + high) // 2
            if self.odds[middle] < drawn:
                low = middle + 1
            else:
                high = middle
        return self.linked.order[low].operation

    cdef inline double far(self) noexcept nogil:
        return self.typical * pow(FAR, uniform(&self.stream))

    cdef inline double draw_care(self) noexcept nogil:
        return 0.3 * pow(uniform(&self.stream), 3)

    cdef int draw_rival(self, int operation, double reach) noexcept nogil:
        """An operation at about the same time, on a machine that this one could use."""
        cdef const Tables* shop = self.linked.shop
        cdef const Operation* own = &shop.operations[operation]
        cdef int machine = choice_at(shop, own, below(&self.stream, choices_of(shop, own)))
        return self.linked.last_before(
            shop.stage[own.stage].first_machine + machine,
            self.links[operation].begin + reach * bell(&self.stream),
        )

    cdef Run draw_run(self, int operation) noexcept nogil:
        """Around an operation: all that share its setup, or else it and a few that follow."""
        cdef Run run = Run(operation, operation, 1)
        cdef int other, number = self.linked.number_of(operation)
        cdef bint whole = self.linked.shop.options & SETUPS and chance(&self.stream, 0.5)
        while whole and run.count < MOST_CARRIED // 2:
            other = self.links[run.first].before
            if other == NONE or self.setup_between(number, other, run.first):
                break
            run.first, run.count = other, run.count + 1
        while run.count < MOST_CARRIED and self.links[run.last].after != NONE:
            other = self.links[run.last].after
            if not whole or self.setup_between(number, run.last, other):
                if not chance(&self.stream, 0.25):
                    break
            run.last, run.count = other, run.count + 1
        return run

    cdef inline double setup_between(self, int number, int before, int operation) noexcept nogil:
        cdef const Tables* shop = self.linked.shop
        cdef int tag = shop.stations[number].tag, row = shop.stations[number].row
        if before != NONE:
            tag, row = shop.operations[before].setups.tag, shop.operations[before].setups.row
        return setup_after(shop, tag, row, shop.operations[operation].setups)

    cdef Place find_place(self, Run run, Wish wish) noexcept nogil:
        """The best of a few other places for a run, by a rough estimate."""
        cdef const Tables* shop = self.linked.shop
        cdef const Operation* own = &shop.operations[run.first]
        cdef Place place, best = Place(NONE, NONE, 0, INFINITY)
        cdef int index, number, after, choices = choices_of(shop, own)
        cdef int offset = below(&self.stream, choices)
        for index in range(min(choices, wish.machines)):
            place.machine = choice_at(shop, own, (offset + index) % choices)
            number = shop.stage[own.stage].first_machine + place.machine
            place.before = self.linked.last_before(number, wish.time)
            for _ in range(wish.depth):
                after = self.linked.follower(number, place.before)
                if after != run.first and not self.lies_in(place.before, run):
                    self.rate_place(&place, number, after, run, wish)
                    best = place if place.cost < best.cost else best
                if after == NONE:
                    break
                place.before = after
        return best

    cdef inline void rate_place(
        self, Place* place, int number, int after, Run run, Wish wish
    ) noexcept nogil:
        cdef const Tables* shop = self.linked.shop
        cdef const Link* links = self.links
        cdef double free = shop.stations[number].free, push
        if place.before != NONE:
            free = links[place.before].end
        place.end = max(free, wish.ready) + self.setup_between(number, place.before, run.first)
        place.end += nominal_time(shop, &shop.operations[run.first], place.machine)
        place.end += links[run.last].end - links[run.first].end
        place.cost = wish.rate * place.end
        if after != NONE:
            push = place.end + self.setup_between(number, run.last, after) - links[after].latest
            push -= self.setup_between(number, place.before, after)
            place.cost += max(push, 0.0) * (links[after].pressure + wish.care * links[after].ahead)
            place.cost += 0 if self.linked.has_changed(after) else self.old.price

    cdef inline bint lies_in(self, int operation, Run run) noexcept nogil:
        cdef const Link* links = self.links
        return (
            operation != NONE and links[operation].machine == links[run.first].machine
            and links[run.first].position <= links[operation].position <= links[run.last].position
        )

    cdef bint carry(self, Run run, int machine, int before) noexcept nogil:
        cdef int after, operation = run.first
        for _ in range(run.count):
            after = self.links[operation].after
            if not self.linked.move(operation, machine, before):
                return False
            before, operation = operation, after
        return True

    cdef bint move_run(self, int operation) noexcept nogil:
        """To a place nearby, or anywhere between its job's neighbouring operations."""
        cdef Run run = self.draw_run(operation)
        cdef const Link* link = &self.links[run.first]
        cdef double time = link.begin + NEAR * self.typical * bell(&self.stream)
        if chance(&self.stream, 0.3):
            time = link.ready + uniform(&self.stream) * (link.begin - link.ready)
        elif chance(&self.stream, 0.2) and self.linked.next_in_job(run.first) != NONE:
            time = link.begin + uniform(&self.stream) * (link[1].begin - link.end)
        elif chance(&self.stream, 0.1):
            time = link.begin + self.far()
        cdef Wish wish = Wish(link.ready, time, link.onward + LEAST_RATE, self.draw_care(), 0, 0)
        wish.machines = 1 + below(&self.stream, 4)
        wish.depth = 1 + below(&self.stream, 4)
        cdef Place place = self.find_place(run, wish)
        return place.machine != NONE and self.carry(run, place.machine, place.before)

    cdef bint trade_runs(self, int operation) noexcept nogil:
        cdef int rival = self.draw_rival(operation, NEAR * self.typical)
        if rival == NONE or self.links[rival].machine == self.links[operation].machine:
            return False
        cdef Run one = self.draw_run(operation), other = self.draw_run(rival)
        cdef Link here = self.links[one.first], there = self.links[other.first]
        return (
            self.carry(one, there.machine, there.before)
            and self.carry(other, here.machine, here.before)
        )

    cdef bint move_job(self, int operation, double delay) noexcept nogil:
        """Hurry the rest of a route; or put it off, as far on as the `delay` reaches."""
        cdef const Tables* shop = self.linked.shop
        cdef int job = shop.operations[operation].job
        cdef double rate = self.links[shop.first_operation[job + 1] - 1].onward + LEAST_RATE
        rate *= pow(10, uniform(&self.stream))
        cdef Wish wish = Wish(0, 0, rate, self.draw_care(), MOST_PLACES, MOST_PLACES)
        cdef double patience = 0 if delay else 4 * self.typical * pow(uniform(&self.stream), 3)
        cdef double onward = 1 if delay or chance(&self.stream, 0.5) else 0.85
        if chance(&self.stream, 0.3):
            operation = shop.first_operation[job]
        cdef const Link* link = &self.links[operation]
        cdef double ready = link.begin + delay if delay else link.ready
        cdef Place place
        while operation != NONE and not (delay and link.begin >= ready):
            wish.ready = wish.time = ready
            place.machine = NONE
            if fabs(link.begin - ready) > patience:
                place = self.find_place(Run(operation, operation, 1), wish)
            if place.machine == NONE:
                place.end = link.end + max(ready - link.begin, 0.0)
            elif not self.linked.move(operation, place.machine, place.before):
                break
            ready, link = place.end + shop.operations[operation].wait, link + 1
            operation = self.linked.next_in_job(operation) if chance(&self.stream, onward) else NONE
        return True

    cdef bint follow_job(self, int one) noexcept nogil:
        """The rest of a route runs just behind another job, if possible one that spares a setup."""
        cdef const Operation* operations = self.linked.shop.operations
        cdef int other = NONE
        cdef double reach = self.far()
        for _ in range(MOST_PLACES):
            other = self.draw_rival(one, reach)
            if other != NONE and self.links[other].end >= self.links[one].ready:
                if not self.setup_between(self.linked.number_of(other), other, one):
                    break
        if other == NONE or operations[other].job == operations[one].job:
            return False
        while one != NONE and other != NONE and operations[one].stage == operations[other].stage:
            if not self.linked.move(one, self.links[other].machine, other):
                break
            one, other = self.linked.next_in_job(one), self.linked.next_in_job(other)
        return True

    cdef bint trade_jobs(self, int one) noexcept nogil:
        """Two jobs take each other's places, for as long as their routes go alike."""
        cdef const Operation* operations = self.linked.shop.operations
        cdef int other = self.draw_rival(one, self.far())
        if other == NONE or operations[other].job == operations[one].job:
            return False
        if self.links[other].position < self.links[one].position:
            one, other = other, one
        cdef Link here
        while one != NONE and other != NONE:
            if operations[one].stage != operations[other].stage:  # One may skip a stage.
                one += self.comes_next(one, operations[other].stage)
            if operations[one].stage != operations[other].stage:
                other += self.comes_next(other, operations[one].stage)
            here = self.links[one]
            if not (
                operations[one].stage == operations[other].stage
                and here.position < self.links[other].position
                and self.linked.move(one, self.links[other].machine, other)
                and self.linked.move(other, here.machine, here.before)
            ):
                break
            one, other = self.linked.next_in_job(one), self.linked.next_in_job(other)
        return True

    cdef inline bint comes_next(self, int operation, int stage) noexcept nogil:
        operation = self.linked.next_in_job(operation)
        return operation != NONE and self.linked.shop.operations[operation].stage == stage

    cdef bint put_back(self, int operation) noexcept nogil:
        """Join two operations again that the old plan had in a row, by moving either."""
        cdef const Link* links = self.links
        cdef int machine = self.old.machine[operation], before = self.old.before[operation]
        if machine == NONE:
            return False
        if before != NONE and links[operation].machine == machine and chance(&self.stream, 0.5):
            return self.linked.move(before, machine, links[operation].before)
        while before != NONE and links[before].machine != machine:
            before = self.old.before[before]
        cdef Run run = Run(operation, operation, 1)
        cdef int after, longest = MOST_CARRIED if chance(&self.stream, 0.7) else 1
        while run.count < longest:
            after = links[run.last].after
            if after == NONE or self.old.before[after] != run.last:
                break
            run.last, run.count = after, run.count + 1
        return self.carry(run, machine, before)
