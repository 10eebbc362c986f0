# Move operations between positions and machines, at a cost that does not grow with the shop.
#
# A sweep retimes a plan from left to right. Behind its front, ends are known. Ahead of it, each
# operation has a tail from a backward pass: the longest path on to a job's completion, less the
# time from which that completion starts to cost. So a change at the front is judged by the longest
# end + tail among the few operations that it touches, and moves make slack where it is scarcest.
#
# Maxima are rounded off, so that the nearly longest paths count too, and a tail sums up every job
# that depends on it. What rounding adds to an end is taken off that operation as its `deflation`,
# so ends stay exact. The tails go stale within a sweep, which makes the judgement an estimate.

from rhfs._native.shop.vector cimport prefetch

cdef enum:
    TAILS_AHEAD = 16  # How many nodes the backward pass fetches ahead.
    FARTHEST_RESORT = 64  # The order need only be roughly by time.
    ALWAYS = 0x7FFFFFFF

# An operation remembers whether it has mostly waited for its machine or for its job, as a `bias` on
# the machine's free time. Like a Lagrange multiplier, that keeps a path dear for a while after it
# has stopped being the longest, so that sweeps do not undo each other.
cdef real MEMORY = 0.92
cdef real LESSON = 0.16  # The share of a gap that is added to the bias,
cdef real WIDEST_GAP = 0.25  # up to this many widths.


cdef struct Sweeping:
    # The width of the rounding. A wide one reshapes the plan, and a narrow one only tightens it.
    double first_width
    double last_width
    double noise  # The most by which a move may lengthen its paths, in widths.


cdef struct Passed:
    double start
    int node


@cython.final
cdef class SweepChain(Chain):
    """A state is a plan, with its rows laid end to end."""

    cdef Sweeping sweeping
    cdef list memory
    cdef Node* nodes
    cdef Pause* pauses  # By node, or NULL.
    cdef int size  # Of the plan. The node with that number ends every job and machine.
    cdef int[::1] order, last_node, fronts  # By position, by job and by machine.
    cdef Passed* passed  # This sweep's order so far.
    cdef const Menu* menus[2][16]  # To draw from, if two machines keep the same hours and if not.
    cdef Seats* seats
    cdef uint8_t* ledger_memory
    cdef Ledger ledger
    cdef int sweep, count
    cdef Undo undo
    cdef real width
    cdef Rounding rounding

    def __init__(self, Shop shop, Setting setting, Sweeping sweeping, state):
        self.sweeping, self.size, self.memory = sweeping, shop.operations, []
        self.nodes = <Node*>self.claim((self.size + 1) * sizeof(Node))
        if shop.tables.options & (CALENDARS | WAITS):
            self.pauses = <Pause*>self.claim((self.size + 1) * sizeof(Pause))
        self.passed = <Passed*>self.claim(self.size * sizeof(Passed))
        self.seats = <Seats*>self.claim(sizeof(Seats))
        self.ledger_memory = <uint8_t*>self.claim(ledger_bytes(&shop.tables))
        self.order = allocate(self.size, np.intc)
        self.undo = Undo(self.size if shop.tables.options & CALENDARS else 1)
        self.last_node = allocate(shop.tables.jobs, np.intc)
        self.fronts = allocate(shop.tables.machines, np.intc)

        cdef Menu* menu
        cdef int draw, hours
        unequal = shop.tables.options & (LEARNING | MACHINE_TIMES)  # Tails hold on one machine.
        alike = MENUS_OF_UNEQUALS if unequal else MENUS_OF_EQUALS
        for hours, texts in enumerate((alike, MENUS_OF_UNEQUALS)):
            for text, draws in zip(texts, (range(2), range(2, 12), range(12, 16))):
                menu = <Menu*>self.claim(sizeof(Menu))
                fill_menu(menu, text)
                for draw in draws:
                    self.menus[hours][draw] = menu
        super().__init__(shop, setting, state, SCALAR_EVALUATIONS)

    cdef void* claim(self, Py_ssize_t size) except NULL:
        cdef uint8_t[::1] block = allocate(size, np.uint8)
        self.memory.append(block)
        return &block[0]

    cdef void step(self, double progress) noexcept nogil:
        cdef const Tables* shop = &self.shop.tables
        cdef int position, index
        self.width = self.sweeping.first_width * pow(
            self.sweeping.last_width / self.sweeping.first_width, progress
        )
        self.rounding = rounding_of(self.width)
        if self.sweep:
            self.find_tails()
        else:
            self.link_jobs()
        self.ledger = fresh_ledger(shop, self.ledger_memory)
        self.sweep += 1
        self.count = 0
        for position in range(self.size):
            index = self.order[position]
            self.fetch(min(position + SLOTS_ALONE * shop.machines, self.size - 1))
            if self.sweep == 1 or self.undo.happened:
                self.pass_node(index, self.nodes[index].task.machine)
            elif self.nodes[index].passed == self.sweep:
                continue
            elif shop.options & CALENDARS:
                self.improve_among_breaks(index)
            else:
                self.improve(index)
        for position in range(self.size):
            self.order[position] = self.passed[position].node
        cdef Point point = measure_ledger(shop, self.ledger)
        if shop.options & CALENDARS:
            self.undo.judge(self.nodes, &self.order[0], self.cost_of(point))
        if not self.undo.happened and self.wanted(point):
            for position in range(self.size):
                (<Task*>&self.current[0])[position] = self.nodes[self.order[position]].task
            self.keep(point, &self.current[0])

    cdef inline void fetch(self, int position) noexcept nogil:
        """A large shop's nodes outgrow the cache, and the CPU cannot foresee their order."""
        cdef const Node* node = &self.nodes[self.order[position]]
        prefetch(node)
        prefetch(&node.after_free)

    cdef void link_jobs(self) noexcept nogil:
        cdef const Tables* shop = &self.shop.tables
        cdef const Step* step
        cdef int index, job
        cdef Node* node
        self.last_node[:] = NONE
        for index in range(self.size):
            node = &self.nodes[index]
            node.task, node.after = (<const Task*>&self.current[0])[index], self.size
            job, step = node.task.job, &shop.steps[node.task.step]
            node.joint, node.counter = joint_of(shop, step, job), step.first_counter
            node.time = step.times[job]
            if self.last_node[job] == NONE:
                node.ready, node.arrived = shop.release[job], ALWAYS
            else:
                self.nodes[self.last_node[job]].after = index
            self.last_node[job] = self.order[index] = index
        node = &self.nodes[self.size]
        node.next, node.position, node.tail, node.job_tail = self.size, ALWAYS, NEVER, NEVER

    cdef void find_exits(self) noexcept nogil:
        """The tail after each job's last operation: 0 where its completion costs at full weight."""
        cdef const Tables* shop = &self.shop.tables
        cdef Rounding rounding = self.rounding
        cdef double weight = self.setting.makespan_weight, rate
        cdef real last = 0, exit, costly
        cdef int job
        for job in range(shop.jobs):
            if self.last_node[job] != NONE:
                last = soft_max(rounding, last, self.ledger.ready[job] + shop.tail[job])
        cdef real for_makespan = rounding.scale * log(weight + 1e-30) - last
        for job in range(shop.jobs):
            if self.last_node[job] == NONE:
                continue
            rate, exit = (1 - weight) * shop.weight[job], for_makespan + shop.tail[job]
            if rate and shop.deadline[job] < INFINITY:
                costly = soft_max(rounding, self.ledger.ready[job], shop.deadline[job])
                exit = soft_max(rounding, exit, rounding.scale * log(rate) - costly)
            self.nodes[self.last_node[job]].job_tail = exit

    cdef void find_tails(self) noexcept nogil:
        cdef int position, index, first
        cdef Node* node
        self.find_exits()
        self.fronts[:] = self.size
        for position in range(self.size - 1, -1, -1):
            index = self.order[position]
            self.fetch(max(position - TAILS_AHEAD, 0))
            node = &self.nodes[index]
            node.position, first = position, self.shop.tables.steps[node.task.step].first_machine
            if node.after != self.size:
                node.job_tail = self.nodes[node.after].after_ready + self.nodes[node.after].tail
                if unlikely(self.pauses != NULL):
                    node.job_tail += self.pauses[index].wait
            self.put_in_front(index, first + node.task.machine)

    cdef inline void put_in_front(self, int index, int number) noexcept nogil:
        cdef Node* node = &self.nodes[index]
        cdef const Node* following = &self.nodes[self.fronts[number]]
        cdef real onward = following.after_free + following.tail
        node.next, self.fronts[number] = self.fronts[number], index
        if unlikely(self.pauses != NULL):
            onward = across_breaks(
                self.rounding, self.width, onward, self.pauses[index], self.pauses[node.next]
            )
        node.tail = soft_max(self.rounding, node.job_tail, onward)

    cdef void improve(self, int index) noexcept nogil:
        """Pass the operation at the front, after the best of a few changes around it."""
        cdef int rules = self.shop.tables.options & PLAIN_RULES
        # A copy for each common kind of shop, and one for all others.
        if rules == PACKED:
            self.improve_with(PACKED, index)
        elif rules == SETUPS | PACKED:
            self.improve_with(SETUPS | PACKED, index)
        elif rules == SETUPS | PACKED | LEARNING:
            self.improve_with(SETUPS | PACKED | LEARNING, index)
        else:
            self.improve_with(rules, index)

    cdef void improve_among_breaks(self, int index) noexcept nogil:
        cdef const Tables* shop = &self.shop.tables
        if shop.steps[self.nodes[index].task.step].options & CALENDARS:
            self.improve_with(shop.options & PLAIN_RULES | CALENDARS, index)
        else:
            self.improve(index)

    cdef inline void improve_with(self, int options, int index) noexcept nogil:
        cdef const Tables* shop = &self.shop.tables
        cdef const Step* step = &shop.steps[self.nodes[index].task.step]
        cdef uint64_t word = next_word(&self.stream)  # For the menu, the noise and the machine.
        cdef const Menu* menu = self.menus[0][word & 15 if step.machines > 1 else 0]  # 0 is alone.
        cdef real allowed = self.sweeping.noise * self.width * (word >> 4 & 0xFFFF) * (1.0 / 0xFFFF)
        cdef int[2] machines
        cdef int way, rival
        machines[0] = machines[1] = self.nodes[index].task.machine
        if menu.depth[1]:
            machines[1] = (word >> 32) * (step.machines - 1) >> 32
            machines[1] += machines[1] >= machines[0]
            if options & CALENDARS and step.calendars[machines[0]] != step.calendars[machines[1]]:
                menu = self.menus[1][word & 15]
            rival = self.fronts[step.first_machine + machines[1]]
            self.take_seats(options, rival, OTHER, menu.depth[1], machines)
        self.take_seats(options, index, 0, menu.depth[0], machines)
        rate_ways(shop, options, self.rounding, menu, self.seats, step, self.ledger, machines)
        way = self.take_best_way(allowed)
        while way and not self.rearrange(menu, way, step.first_machine, machines):
            way = self.take_best_way(allowed)
        if not way:
            self.pass_front(step.first_machine, machines[0])

    cdef inline void take_seats(
        self, int options, int index, int first, int count, const int* machines
    ) noexcept nogil:
        cdef const Tables* shop = &self.shop.tables
        cdef Seats* seats = self.seats
        cdef const Node* node
        cdef int seat, side
        for seat in range(first, first + count):
            node = &self.nodes[index]
            seats.node[seat], seats.ready[seat] = index, node.ready
            seats.job_tail[seat], seats.tail[seat] = node.job_tail, node.tail
            seats.bias[seat], seats.deflation[seat] = node.bias, node.deflation
            if options & CALENDARS:
                seats.closed[seat] = self.pauses[index].closed
            if options & (SETUPS | LEARNING):
                seats.tag[seat] = node.joint.tag
            if options & SETUPS:
                seats.row[seat], seats.column[seat] = node.joint.row, node.joint.column
                seats.initial[seat] = node.joint.initial
            for side in range(2):
                seats.time[side][seat] = node.time
                if options & MACHINE_TIMES and index != self.size:
                    seats.time[side][seat] = nominal_time(
                        shop, &shop.steps[node.task.step], node.task.job, machines[side]
                    )
                if options & LEARNING:
                    seats.done[side][seat] = self.ledger.done[node.counter + machines[side]]
            index = node.next

    cdef inline int take_best_way(self, real allowed) noexcept nogil:
        """The way of least loss below `allowed`, which is struck off; else 0."""
        cdef real* loss = self.seats.loss
        cdef int way, best = 0
        cdef bint any_allowed = False
        cdef vreal changing
        for way in range(vectors_for(WAYS)):
            changing = vselect(mask_of(CHANGES >> way * LANES), (<vreal*>loss)[way], splat(allowed))
            any_allowed |= vany(vless(changing, splat(allowed)))
        if not any_allowed:
            return 0
        for way in range(1, WAYS):
            best = way if loss[way] < allowed else best
            allowed = loss[way] if loss[way] < allowed else allowed
        loss[best] = INFINITY
        return best

    cdef bint rearrange(
        self, const Menu* menu, int way, int first, const int* machines
    ) noexcept nogil:
        """Make the change and pass the front operation, unless a job has yet to arrive for it."""
        cdef int[2] hurried
        cdef int side, slot, index, sides = 1 + (menu.depth[1] > 0)
        for side in range(sides):
            hurried[side] = self.count_hurried(menu, way, side)
            if hurried[side] == NONE:
                return False
        for side in range(sides):
            self.fronts[first + machines[side]] = self.seated(menu, way, side, menu.slots - 1)
            for slot in range(menu.slots - 2, -1, -1):
                index = self.seated(menu, way, side, slot)
                if menu.used[side][slot][way] and index != self.size:
                    if unlikely(self.pauses != NULL):
                        self.hand_over(index, machines[side])
                    self.put_in_front(index, first + machines[side])
            self.nodes[self.fronts[first + machines[side]]].task.machine = machines[side]
        for side in range(sides):
            for slot in range(hurried[side]):
                self.pass_front(first, machines[side])
        return True

    cdef void hand_over(self, int index, int machine) noexcept nogil:
        """An operation that comes to other hours counts as lying where its follower does."""
        cdef Task* task = &self.nodes[index].task
        cdef const Step* step = &self.shop.tables.steps[task.step]
        cdef int following
        if step.calendars[task.machine] != step.calendars[machine]:
            task.machine, following = machine, self.fronts[step.first_machine + machine]
            self.pauses[index].closed = self.pauses[following].closed

    cdef inline int seated(self, const Menu* menu, int way, int side, int slot) noexcept nogil:
        return self.seats.node[menu.seats[side][slot][way]]

    cdef inline int count_hurried(self, const Menu* menu, int way, int side) noexcept nogil:
        """How many of a machine's operations must be passed at once; NONE if one cannot be.

        What stays ahead of the front must keep the last sweep's order, which rules out a deadlock.
        """
        cdef int slot, index, hurried = 0, following = ALWAYS
        for slot in range(menu.slots - 1, -1, -1):
            if not menu.used[side][slot][way]:
                break
            index = self.seated(menu, way, side, slot)
            if hurried or self.nodes[index].position > following or index == self.seats.node[0]:
                if index == self.size or self.nodes[index].arrived < self.sweep:
                    return NONE
                hurried += 1
            following = self.nodes[index].position
        return hurried

    cdef inline void pass_front(self, int first, int machine) noexcept nogil:
        cdef int index = self.fronts[first + machine], following = self.nodes[index].next
        self.fronts[first + machine] = following
        self.nodes[following].task.machine = machine  # It may have crossed over from another.
        self.pass_node(index, machine)

    cdef void pass_node(self, int index, int machine) noexcept nogil:
        """Run the operation next on the machine, and note what the next backward pass needs."""
        if unlikely(self.pauses != NULL):
            self.pass_with(True, index, machine)
        else:
            self.pass_with(False, index, machine)

    cdef inline void pass_with(self, bint pausing, int index, int machine) noexcept nogil:
        cdef const Tables* shop = &self.shop.tables
        cdef Node* node = &self.nodes[index]
        cdef int number = shop.steps[node.task.step].first_machine + machine
        node.task.machine, node.passed = machine, self.sweep
        cdef Timing timing = timing_in(shop, self.ledger, node.task)
        cdef double free = self.ledger.stations[number].free
        cdef double ready = self.ledger.ready[node.task.job]
        cdef double end = book(shop, self.ledger, node.task, timing, pausing)
        if node.after != self.size:
            self.nodes[node.after].ready = self.ledger.ready[node.task.job] if pausing else end
            self.nodes[node.after].arrived = self.sweep

        cdef real early = timing.setup * timing.factor if shop.options & ANTICIPATORY else 0
        cdef real gap = free + early - ready, widest = WIDEST_GAP * self.width
        node.bias = MEMORY * node.bias + LESSON * max(-widest, min(widest, gap))
        node.deflation = (
            positive(gap + node.bias) - positive(gap) + bump(self.rounding, gap + node.bias)
        )
        node.after_ready = (timing.setup + timing.time) * timing.factor - early - node.deflation
        node.after_free = node.after_ready + early + node.bias
        if pausing:
            self.pauses[index] = Pause(
                self.ledger.ready[node.task.job] - end,
                self.ledger.windows[number].closes, self.ledger.windows[number].closed,
            )
            node.after_ready += pause_in(shop, node.task, free, ready, end, timing)
        self.sort_in(index, max(free, ready))

    cdef inline void sort_in(self, int index, double start) noexcept nogil:
        """Stable, so an operation stays behind all that it waits for."""
        cdef int slot = self.count, stop = max(self.count - FARTHEST_RESORT, 0)
        while slot > stop and self.passed[slot - 1].start > start:
            self.passed[slot] = self.passed[slot - 1]
            slot -= 1
        self.passed[slot].start, self.passed[slot].node = start, index
        self.count += 1
