# Annealing over the plans of a coupled shop, each timed exactly. A state is a plan, with its rows
# laid end to end.
# It needs coupled_timer.pxi, annealer.pxi and reinsertion.pxi.
#
# The plan is kept in order of time. A move gives a few operations other times and machines, and
# they are sorted in there. On the way an excess has a moderate price, which rises while it lasts.

from libc.math cimport nextafter

cdef enum:
    MOST_MOVED = 256
    MOVES_IN_A_STEP = 2  # They take about as long as one simulation of a rule.
    MOVES_TO_STEER = 16  # After so many, the price and the temperature are corrected.

# The fewer steps go uphill, the more moves are aimed at what costs, and the more are reinsertions.
cdef double MOST_UPHILL = 0.3, MOST_REINSERTIONS = 0.55
cdef double ANOTHER_JOB = 0.75  # The chance that a reinsertion takes one more.


cdef struct Moved:
    double key
    Task task


@cython.final
cdef class LoadChain(Annealer):
    cdef const Tables* tables
    cdef CoupledTimer timer
    cdef Reinsertion reinsertion
    cdef list memory
    cdef Placed* placed  # By operation.
    cdef Task* tasks
    cdef Task* trial
    cdef int* last
    cdef double* odds  # A running sum over the jobs.
    cdef Moved[MOST_MOVED] moved
    cdef int size, count
    cdef unsigned long long move
    cdef double typical, excess, least_excess, price, lowest_price
    cdef double critical  # The share of the moves that are on a critical path.

    def __init__(
        self, Shop shop, Setting setting, Cooling cooling, double typical_time, double rate, state,
        OldOrder old=None,
    ):
        """`rate` is about what it costs if one job is a unit of time later."""
        super().__init__(shop, setting, cooling, state)
        self.tables, self.timer, self.memory, self.old = &shop.tables, CoupledTimer(shop), [], old
        self.size, self.typical = shop.operations, typical_time
        self.critical = 1 - cooling.first_uphill / MOST_UPHILL * 0.7
        self.step_evaluations = SCALAR_EVALUATIONS
        self.placed = <Placed*>claim(self.memory, self.size * sizeof(Placed))
        self.trial = <Task*>claim(self.memory, self.size * sizeof(Task))
        self.last = <int*>claim(self.memory, self.tables.machines * sizeof(int))
        self.odds = <double*>claim(self.memory, self.tables.jobs * sizeof(double))
        self.reinsertion = Reinsertion(shop)
        self.reinsertion.placed = self.placed
        self.tasks, self.least_excess = <Task*>&self.current[0], INFINITY
        self.price = self.lowest_price = rate
        memcpy(self.trial, self.tasks, self.size * sizeof(Task))
        self.cost = self.rate()
        self.take_stock()

    cdef void step(self, double progress) noexcept nogil:
        cdef double cost, rise
        for _ in range(MOVES_IN_A_STEP):
            self.move, self.count = self.move + 1, 0
            if chance(&self.stream, MOST_REINSERTIONS * pow(self.critical, 4)):
                self.reinsert()
            else:
                self.perturb()
                while chance(&self.stream, 0.4 * (1 - self.critical)):
                    self.perturb()
                self.merge()
            cost = self.rate()
            rise = cost - self.cost + self.price * (self.timer.excess - self.excess)
            if rise <= -self.cooling.temperature * log(uniform(&self.stream)):
                self.climbs += rise > 0
                self.cost = cost
                self.take_stock()
        if self.move % MOVES_TO_STEER:
            return
        self.price *= 1.02 if self.excess > self.least_excess else 0.99
        self.price = min(max(self.price, self.lowest_price), self.tables.couplings.fine)
        self.steer(progress)

    cdef double rate(self) noexcept nogil:
        """The trial's cost, but for its excess."""
        cdef Point point = self.timer.rate(self.trial)
        if point.makespan == INFINITY:
            return INFINITY
        if self.old is not None:
            self.charge = self.old.charge(self.old.count(self.trial, self.last))
        cdef Point judged = fined(self.tables, point, self.timer.excess)
        if self.wanted(judged):
            self.keep(judged, <int*>self.trial)
        self.least_excess = min(self.least_excess, self.timer.excess)
        return self.cost_of(point)

    cdef void take_stock(self) noexcept nogil:
        """Make the trial, which has just been timed, the current plan."""
        cdef const Load* load
        cdef Placed* placed
        cdef int position, slot, operation, machine
        cdef Task task
        self.excess = self.timer.excess
        for position in range(self.size):
            task = self.trial[position]
            operation, machine = task.operation, machine_of(task)
            load, placed = &self.timer.loads[self.timer.load_of[operation]], &self.placed[operation]
            placed.member, placed.first = NONE if load.crew == NONE else load.member, load.first
            placed.key = load.start if placed.member == NONE else load.begin
            placed.set_up, placed.length = load.set_up, load.time
            placed.ready = self.timer.ready_of(load)
            placed.start, placed.end, placed.machine = load.start, load.end, machine
            placed.has_mates = self.timer.next_member[load.first] != NONE
            placed.waits_for = self.cause_of(load)
            slot, task.machine = position, machine if operation == load.first else ~machine
            while slot and self.placed[self.tasks[slot - 1].operation].key > placed.key:
                self.tasks[slot], slot = self.tasks[slot - 1], slot - 1
            self.tasks[slot] = task
        for position in range(self.size):
            self.placed[self.tasks[position].operation].position = position
        final_odds(self.tables, self.setting.weights, self.timer.timer, self.odds)

    cdef inline int cause_of(self, const Load* load) noexcept nogil:
        cdef const Tables* shop = self.tables
        cdef int cause = NONE, operation = load.first
        cdef double end, latest = 0
        if load.before != NONE:
            cause, latest = self.timer.loads[load.before].first, self.timer.loads[load.before].end
        while operation != NONE:
            if operation > shop.first_operation[shop.operations[operation].job]:
                end = self.timer.loads[self.timer.load_of[operation - 1]].end
                if end + shop.operations[operation - 1].wait > latest:
                    cause, latest = operation - 1, end + shop.operations[operation - 1].wait
            operation = self.timer.next_member[operation]
        return cause

    cdef int draw_job(self) noexcept nogil:
        """By what it would cost if it were later. It has work left."""
        cdef const Tables* shop = self.tables
        cdef double drawn = uniform(&self.stream) * self.odds[shop.jobs - 1]
        cdef int job = 0
        while job < shop.jobs - 1 and self.odds[job] < drawn:
            job += 1
        return shop.operations[max(shop.first_operation[job + 1] - 1, 0)].job

    cdef int draw_critical(self) noexcept nogil:
        """One that waits for its machine, on the critical path of a job whose lateness costs."""
        cdef int operation = self.tables.first_operation[self.draw_job() + 1] - 1
        cdef int chosen = operation, count = 0
        while self.placed[operation].waits_for != NONE:
            if self.placed[operation].waits_for != operation - 1:
                count += 1
                chosen = chosen if below(&self.stream, count) else operation
            operation = self.placed[operation].waits_for
        return chosen

    cdef int draw_rival(self, int operation, int way) noexcept nogil:
        """Another at its stage, a few before or after it; or itself, if there is none."""
        cdef const Operation* operations = self.tables.operations
        cdef int stage = operations[operation].stage, rival = operation, other
        cdef int reach = 2 * self.tables.stage[stage].machines + <int>(12 * (1 - self.critical))
        cdef int left = log_uniform(&self.stream, reach)
        cdef int position = self.placed[operation].position + way
        while left and 0 <= position < self.size:
            other, position = self.tasks[position].operation, position + way
            if operations[other].stage == stage:
                rival, left = other, left - 1
        return rival

    cdef void reinsert(self) noexcept nogil:
        """A job whose lateness costs, and after it some that it waits behind."""
        cdef const Tables* shop = self.tables
        cdef int job = self.draw_job(), first = shop.first_operation[job], operation, other
        cdef int length = shop.first_operation[job + 1] - first
        cdef int start = first + below(&self.stream, length) * chance(&self.stream, 0.7)
        self.reinsertion.take(start)
        while chance(&self.stream, ANOTHER_JOB):
            operation = start + below(&self.stream, first + length - start)
            other = below(&self.stream, self.size)
            if chance(&self.stream, 0.8):
                other = self.draw_rival(operation, -1)
            self.reinsertion.take(other)
        self.reinsertion.book.thrift = uniform(&self.stream)
        self.reinsertion.book.loyalty = 0.1 * self.typical * uniform(&self.stream)
        self.reinsertion.rebook(self.tasks, self.trial)

    cdef void perturb(self) noexcept nogil:
        cdef const Tables* shop = self.tables
        cdef int operation = below(&self.stream, self.size), way = 2 * below(&self.stream, 2) - 1
        if chance(&self.stream, self.critical):  # Hurry it, or put off what it waits for.
            operation = self.draw_critical()
            if way > 0 and self.placed[operation].waits_for != NONE:
                operation = self.placed[operation].waits_for
        cdef int rival = self.draw_rival(operation, way)
        cdef const Operation* own = &shop.operations[operation]
        cdef const Placed* here = &self.placed[operation]
        cdef const Placed* there = &self.placed[rival]
        cdef int machine = choice_at(shop, own, below(&self.stream, choices_of(shop, own)))
        cdef double kind = uniform(&self.stream), delay = there.key - here.key, key
        cdef bint joins = chance(&self.stream, 0.6)
        if kind < 0.4:  # Just before or after the rival, or into its batch.
            joins &= shop.couplings.capacity[own.stage] > 0
            machine = there.machine if joins or chance(&self.stream, 0.7) else machine
            key = nextafter(there.key, -INFINITY) if delay < 0 and not joins else there.key
            self.carry(operation, key, machine, joins, chance(&self.stream, 0.3))
        elif kind < 0.6:
            self.carry(operation, there.key, there.machine, there.has_mates, False)
            self.carry(rival, here.key, here.machine, here.has_mates, False)
        elif kind < 0.7:
            self.carry(operation, here.key, machine, False, chance(&self.stream, 0.5))
        elif kind < 0.8:  # Past other stages' work, which matters to a crew.
            key = here.key + self.typical * bell(&self.stream)
            self.carry(operation, key, here.machine, False, True)
        elif kind < 0.9:
            self.delay_job(operation, delay + self.typical * bell(&self.stream), joins)
        else:
            self.trade_jobs(operation, rival)

    cdef bint take(self, int operation, double key, int machine, bint joins) noexcept nogil:
        """Give it a new place, unless this move already has."""
        cdef int slot = self.count
        if self.placed[operation].move == self.move or slot == MOST_MOVED:
            return False
        if nominal_time(self.tables, &self.tables.operations[operation], machine) == INFINITY:
            machine = self.placed[operation].machine
        while slot and self.moved[slot - 1].key > key:
            self.moved[slot], slot = self.moved[slot - 1], slot - 1
        self.moved[slot] = Moved(key, Task(operation, ~machine if joins else machine))
        self.placed[operation].move = self.move
        self.count += 1
        return True

    cdef inline bint put_off(self, int operation, double delay, bint joins) noexcept nogil:
        cdef const Placed* placed = &self.placed[operation]
        return self.take(operation, placed.key + delay, placed.machine, joins)

    cdef void carry(
        self, int operation, double key, int machine, bint joins, bint with_mates
    ) noexcept nogil:
        """With what its job has in the way, and perhaps with its batch and what is tied to it."""
        cdef Placed here = self.placed[operation]
        cdef int position = here.position, other
        cdef bint with_ties = chance(&self.stream, 0.6)
        if not (with_mates and here.has_mates):
            if self.take(operation, key, machine, joins):
                self.drag(operation, key - here.key, with_ties)
            return
        while position and self.placed[self.tasks[position - 1].operation].key == here.key:
            position -= 1
        while position < self.size and self.placed[self.tasks[position].operation].key == here.key:
            other, position = self.tasks[position].operation, position + 1
            if self.placed[other].machine == here.machine and (
                self.tables.operations[other].stage == self.tables.operations[operation].stage
            ) and self.take(other, key, machine, joins):
                self.drag(other, key - here.key, with_ties)
                joins = True

    cdef void drag(self, int operation, double delay, bint with_ties) noexcept nogil:
        cdef const Tables* shop = self.tables
        cdef int job = shop.operations[operation].job, way, other, later
        cdef double own, room
        for way in range(-1, 2, 2):
            other, own = operation + way, delay
            while shop.first_operation[job] <= other < shop.first_operation[job + 1]:
                later = max(other, other - way)
                if not (with_ties and is_tied(shop, later)):
                    room = self.placed[later].start - self.placed[later - 1].end
                    own = way * max(way * own - room, 0.0)
                if not (own and self.put_off(other, own, False)):
                    break
                other += way

    cdef void delay_job(self, int operation, double delay, bint joins) noexcept nogil:
        """All of it; or from that operation on if later, and up to it if sooner."""
        cdef const Tables* shop = self.tables
        cdef int job = shop.operations[operation].job, other
        cdef int first = shop.first_operation[job], stop = shop.first_operation[job + 1]
        if chance(&self.stream, 0.5):
            first, stop = operation if delay > 0 else first, stop if delay > 0 else operation + 1
        for other in range(first, stop):
            self.put_off(other, delay, joins)

    cdef void trade_jobs(self, int one, int other) noexcept nogil:
        """They take each other's places, for as long as their routes go alike."""
        cdef const Operation* operations = self.tables.operations
        cdef int job = operations[one].job, rival = operations[other].job
        cdef double delay = self.placed[other].key - self.placed[one].key
        cdef const Placed* placed = self.placed
        cdef const int* firsts = self.tables.first_operation
        cdef int traded = 0
        while operations[one].stage == operations[other].stage and job != rival:
            if traded and (placed[other].key - placed[one].key) * delay <= 0:
                return
            self.take(one, placed[other].key, placed[other].machine, placed[other].has_mates)
            self.take(other, placed[one].key, placed[one].machine, placed[one].has_mates)
            one, other, traded = one + 1, other + 1, traded + 1
            if one == firsts[job + 1] or other == firsts[rival + 1]:
                break
        if traded:
            self.drag(one - 1, placed[other - 1].key - placed[one - 1].key, True)
            self.drag(other - 1, placed[one - 1].key - placed[other - 1].key, True)

    cdef void merge(self) noexcept nogil:
        """Make the trial. If a batch loses its first member, the next one opens it."""
        cdef int position, number, index = 0, count = 0
        cdef const Placed* placed
        cdef Task task
        memset(self.last, 0, self.tables.machines * sizeof(int))
        for position in range(self.size):
            task = self.tasks[position]
            placed = &self.placed[task.operation]
            while index < self.count and self.moved[index].key < placed.key:
                self.trial[count], index, count = self.moved[index].task, index + 1, count + 1
            if placed.has_mates:
                number = self.tables.operations[task.operation].stage
                number = self.tables.stage[number].first_machine + placed.machine
                self.last[number] |= task.machine >= 0
                if placed.move != self.move and self.last[number]:
                    task.machine, self.last[number] = placed.machine, False
            if placed.move != self.move:
                self.trial[count], count = task, count + 1
        for index in range(index, self.count):
            self.trial[count], count = self.moved[index].task, count + 1


cdef void final_odds(
    const Tables* shop, Weights weights, TimingState timer, double* odds
) noexcept nogil:
    """A running sum of what it would cost if each job were later."""
    cdef int job, last = 0
    cdef double total = 0, lateness
    for job in range(shop.jobs):
        last = job if timer.ready[job] > timer.ready[last] else last
    for job in range(shop.jobs):
        lateness = timer.ready[job] - shop.deadline[job]
        total += weights.criterion * steady_slope(shop, job) + (job == last) * weights.makespan
        total += weights.criterion * late_slope(shop, job, lateness) if lateness > 0 else 0
        odds[job] = total
