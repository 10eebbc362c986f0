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
    BREAKS = CALENDARS | LOCKS  # To a sweep, a lock is one more.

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
cdef class LocalSearchChain(Chain):
    """A state is a plan, with its rows laid end to end."""

    cdef Sweeping sweeping
    cdef list memory
    cdef Node* nodes
    cdef Pause* pauses  # By node, or NULL.
    cdef int size  # Of the plan. The node with that number ends every job and machine.
    cdef int[::1] order, last_node, fronts  # By position, by job and by machine.
    cdef Passed* passed  # This sweep's order so far.
    # To draw from, if two machines keep the same hours and if not. The first is for one machine.
    cdef const MoveSet* move_sets[2][16]
    cdef Candidates* candidates
    cdef uint8_t* timer_memory
    cdef TimingState timer
    cdef int sweep, count
    # Only under a price on change.
    cdef int[::1] last  # By machine: the operation that it last ran.
    cdef int changes
    cdef Markup markup
    cdef Undo undo
    cdef real width
    cdef SoftMax soft

    def __init__(self, Shop shop, Setting setting, Sweeping sweeping, state):
        self.sweeping, self.size, self.memory = sweeping, shop.operations, []
        self.nodes = <Node*>claim(self.memory, (self.size + 1) * sizeof(Node))
        if shop.tables.options & (CALENDARS | WAITS | LOCKS):
            self.pauses = <Pause*>claim(self.memory, (self.size + 1) * sizeof(Pause))
        self.passed = <Passed*>claim(self.memory, self.size * sizeof(Passed))
        self.candidates = <Candidates*>claim(self.memory, sizeof(Candidates))
        self.timer_memory = <uint8_t*>claim(self.memory, timer_bytes(&shop.tables))
        self.order = allocate(self.size, np.intc)
        self.undo = Undo(self.size if shop.tables.options & BREAKS else 1)
        self.last_node = allocate(shop.tables.jobs, np.intc)
        self.fronts = allocate(shop.tables.machines, np.intc)
        self.last = allocate(shop.tables.machines, np.intc)

        cdef MoveSet* moves
        cdef int draw, hours
        unequal = shop.tables.options & (LEARNING | MACHINE_TIMES)  # Tails hold on one machine.
        alike = MOVES_OF_UNEQUALS if unequal else MOVES_OF_EQUALS
        for hours, texts in enumerate((alike, MOVES_OF_UNEQUALS)):
            for text, draws in zip(texts, (range(2), range(2, 12), range(12, 16))):
                moves = <MoveSet*>claim(self.memory, sizeof(MoveSet))
                fill_moves(moves, text)
                for draw in draws:
                    self.move_sets[hours][draw] = moves
        super().__init__(shop, setting, state, SCALAR_EVALUATIONS)

    def charge_for(self, OldOrder old, double aim):
        """Put a price on change, and aim at so many changes by the end.

        Machines then no longer trade all that they have left.
        """
        self.old, self.markup = old, Markup(FIRST_MARKUP, NONE, aim)
        memcpy(self.move_sets[0], self.move_sets[1], sizeof(self.move_sets[0]))

    cdef void step(self, double progress) noexcept nogil:
        cdef const Tables* shop = &self.shop.tables
        cdef const Node* node
        cdef int position, index
        self.width = self.sweeping.first_width * pow(
            self.sweeping.last_width / self.sweeping.first_width, progress
        )
        self.soft = soft_max_of(self.width)
        if self.sweep:
            self.find_tails()
        else:
            self.link_jobs()
        self.timer = fresh_timer(shop, self.timer_memory)
        self.sweep += 1
        self.count = self.changes = 0
        self.last[:] = NONE
        for position in range(self.size):
            index = self.order[position]
            self.fetch(min(position + SLOTS_ALONE * shop.machines, self.size - 1))
            if self.sweep == 1 or self.undo.happened:
                self.pass_node(index, self.nodes[index].machine)
            elif self.nodes[index].passed == self.sweep:
                continue
            elif shop.options & BREAKS:
                self.improve_among_breaks(index)
            else:
                self.improve(index)
        for position in range(self.size):
            self.order[position] = self.passed[position].node
        cdef Point point = measure_timer(shop, self.timer)
        if self.old is not None:
            self.charge = self.old.charge(self.changes)
            steer_markup(&self.markup, self.changes, progress)
        if shop.options & BREAKS:
            self.undo.judge(self.nodes, &self.order[0], self.cost_of(point))
        if not self.undo.happened and self.wanted(point):
            for position in range(self.size):
                node = &self.nodes[self.order[position]]
                (<Task*>&self.current[0])[position] = Task(node.number, node.machine)
            self.keep(point, &self.current[0])

    cdef inline void fetch(self, int position) noexcept nogil:
        """A large shop's nodes outgrow the cache, and the CPU cannot foresee their order."""
        cdef const Node* node = &self.nodes[self.order[position]]
        prefetch(node)
        prefetch(&node.after_free)

    cdef void link_jobs(self) noexcept nogil:
        cdef const Tables* shop = &self.shop.tables
        cdef const Task* tasks = <const Task*>&self.current[0]
        cdef int index, job
        cdef Node* node
        self.last_node[:] = NONE
        for index in range(self.size):
            node = &self.nodes[index]
            node.number, node.machine = tasks[index].operation, tasks[index].machine
            node.operation, node.after = shop.operations[node.number], self.size
            job = node.operation.job
            if self.last_node[job] == NONE:
                node.ready, node.arrived = shop.release[job], ALWAYS
            else:
                self.nodes[self.last_node[job]].after = index
            self.last_node[job] = self.order[index] = index
        node = &self.nodes[self.size]
        node.next, node.position, node.tail, node.job_tail = self.size, ALWAYS, NEVER, NEVER

    cdef void find_tails(self) noexcept nogil:
        cdef int position, index, first
        cdef Node* node
        find_exits(
            &self.shop.tables, self.setting.weights, self.soft, self.timer, self.nodes,
            &self.last_node[0],
        )
        self.fronts[:] = self.size
        for position in range(self.size - 1, -1, -1):
            index = self.order[position]
            self.fetch(max(position - TAILS_AHEAD, 0))
            node = &self.nodes[index]
            node.position = position
            first = self.shop.tables.stage[node.operation.stage].first_machine
            if node.after != self.size:
                node.job_tail = self.nodes[node.after].after_ready + self.nodes[node.after].tail
                if unlikely(self.pauses != NULL):
                    node.job_tail += self.pauses[index].wait
            self.put_in_front(index, first + node.machine)

    cdef inline void put_in_front(self, int index, int number) noexcept nogil:
        cdef Node* node = &self.nodes[index]
        cdef const Node* following = &self.nodes[self.fronts[number]]
        cdef real onward = following.after_free + following.tail
        node.next, self.fronts[number] = self.fronts[number], index
        if unlikely(self.pauses != NULL):
            onward = across_breaks(
                self.soft, self.width, onward, self.pauses[index], self.pauses[node.next]
            )
        node.tail = soft_max(self.soft, node.job_tail, onward)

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
        cdef int options = shop.stage[self.nodes[index].operation.stage].options
        if options & LOCKS:
            self.improve_with(shop.options & PLAIN_RULES | BREAKS, index)
        elif options & CALENDARS:
            self.improve_with(shop.options & PLAIN_RULES | CALENDARS, index)
        else:
            self.improve(index)

    cdef inline void improve_with(self, int options, int index) noexcept nogil:
        cdef const Tables* shop = &self.shop.tables
        cdef const Operation* operation = &self.nodes[index].operation
        cdef const Stage* stage = &shop.stage[operation.stage]
        cdef int choices = choices_of(shop, operation)
        cdef uint64_t word = next_word(&self.stream)  # For the moves, the noise and the machine.
        cdef const MoveSet* moves = self.move_sets[0][word & 15 if choices > 1 else 0]
        cdef real allowed = self.sweeping.noise * self.width * (word >> 4 & 0xFFFF) * (1.0 / 0xFFFF)
        cdef int[2] machines
        cdef int move, rival
        machines[0] = machines[1] = self.nodes[index].machine
        if moves.depth[1]:
            rival = (word >> 32) * (choices - 1) >> 32
            rival += choice_at(shop, operation, rival) >= machines[0]
            machines[1] = choice_at(shop, operation, rival)
            if options & CALENDARS and stage.calendars[machines[0]] != stage.calendars[machines[1]]:
                moves = self.move_sets[1][word & 15]
            rival = self.fronts[stage.first_machine + machines[1]]
            self.take_candidates(options, rival, OTHER, moves.depth[1], machines)
        self.take_candidates(options, index, 0, moves.depth[0], machines)
        rate_moves(shop, options, self.soft, moves, self.candidates, stage, self.timer, machines)
        if unlikely(self.old is not None):
            self.charge_moves(moves, stage, machines)
        move = self.take_best_move(allowed)
        while move and not self.rearrange(moves, move, stage.first_machine, machines):
            move = self.take_best_move(allowed)
        if not move:
            self.pass_front(stage.first_machine, machines[0])

    cdef inline void take_candidates(
        self, int options, int index, int first, int count, const int* machines
    ) noexcept nogil:
        cdef const Tables* shop = &self.shop.tables
        cdef Candidates* candidates = self.candidates
        cdef const Node* node
        cdef int letter, side, counter
        for letter in range(first, first + count):
            node = &self.nodes[index]
            counter = node.operation.counter
            candidates.node[letter], candidates.ready[letter] = index, node.ready
            candidates.job_tail[letter], candidates.tail[letter] = node.job_tail, node.tail
            candidates.bias[letter], candidates.deflation[letter] = node.bias, node.deflation
            if options & CALENDARS:
                candidates.closed[letter] = self.pauses[index].closed
            if options & (SETUPS | LEARNING):
                candidates.tag[letter] = node.operation.setups.tag
            if options & SETUPS:
                candidates.row[letter] = node.operation.setups.row
                candidates.column[letter] = node.operation.setups.column
                candidates.initial[letter] = node.operation.setups.initial
            for side in range(2):
                candidates.time[side][letter] = node.operation.time
                if options & MACHINE_TIMES and index != self.size:
                    candidates.time[side][letter] = nominal_time(
                        shop, &node.operation, machines[side]
                    )
                if options & LEARNING:
                    candidates.done[side][letter] = (
                        node.operation.curve + self.timer.done[counter + machines[side]]
                    )
            index = node.next

    cdef void charge_moves(
        self, const MoveSet* moves, const Stage* stage, const int* machines
    ) noexcept nogil:
        cdef Candidates* candidates = self.candidates
        cdef int[2] before
        cdef int letter, side, index, number
        for side in range(2):
            before[side] = self.last[stage.first_machine + machines[side]]
        for letter in range(OTHER + moves.depth[1] if moves.depth[1] else moves.depth[0]):
            index = candidates.node[letter]
            candidates.number[letter] = number = self.nodes[index].number
            for side in range(2):
                candidates.old_before[side][letter] = NEVER
                if index != self.size and self.old.machine[number] == machines[side]:
                    candidates.old_before[side][letter] = self.old.before[number]
        charge_moves(self.soft, moves, candidates, before, self.old.price * self.markup.factor)

    cdef inline int take_best_move(self, real allowed) noexcept nogil:
        """The move of least loss below `allowed`, which is struck off; else 0."""
        cdef real* loss = self.candidates.loss
        cdef int move, best = 0
        cdef bint any_allowed = False
        cdef vreal changing
        for move in range(vectors_for(MOVES)):
            changing = (<vreal*>loss)[move]
            changing = vselect(mask_of(CHANGES >> move * LANES), changing, splat(allowed))
            any_allowed |= vany(vless(changing, splat(allowed)))
        if not any_allowed:
            return 0
        for move in range(1, MOVES):
            best = move if loss[move] < allowed else best
            allowed = loss[move] if loss[move] < allowed else allowed
        loss[best] = INFINITY
        return best

    cdef bint rearrange(
        self, const MoveSet* moves, int move, int first, const int* machines
    ) noexcept nogil:
        """Make the change and pass the front operation, unless a job has yet to arrive for it."""
        cdef int[2] hurried
        cdef int side, slot, index, sides = 1 + (moves.depth[1] > 0)
        for side in range(sides):
            hurried[side] = self.count_hurried(moves, move, side)
            if hurried[side] == NONE:
                return False
        for side in range(sides):
            self.fronts[first + machines[side]] = self.node_at(moves, move, side, moves.slots - 1)
            for slot in range(moves.slots - 2, -1, -1):
                index = self.node_at(moves, move, side, slot)
                if moves.used[side][slot][move] and index != self.size:
                    if unlikely(self.pauses != NULL):
                        self.hand_over(index, machines[side])
                    self.put_in_front(index, first + machines[side])
            self.nodes[self.fronts[first + machines[side]]].machine = machines[side]
        for side in range(sides):
            for slot in range(hurried[side]):
                self.pass_front(first, machines[side])
        return True

    cdef void hand_over(self, int index, int machine) noexcept nogil:
        """An operation that comes to other hours counts as lying where its follower does."""
        cdef Node* node = &self.nodes[index]
        cdef const Stage* stage = &self.shop.tables.stage[node.operation.stage]
        cdef int following
        if stage.calendars[node.machine] != stage.calendars[machine]:
            node.machine, following = machine, self.fronts[stage.first_machine + machine]
            self.pauses[index].closed = self.pauses[following].closed

    cdef inline int node_at(
        self, const MoveSet* moves, int move, int side, int slot
    ) noexcept nogil:
        return self.candidates.node[moves.letters[side][slot][move]]

    cdef inline int count_hurried(self, const MoveSet* moves, int move, int side) noexcept nogil:
        """How many of a machine's operations must be passed at once; NONE if one cannot be.

        What stays ahead of the front must keep the last sweep's order, which rules out a deadlock.
        """
        cdef int slot, index, hurried = 0, following = ALWAYS, front = self.candidates.node[0]
        for slot in range(moves.slots - 1, -1, -1):
            if not moves.used[side][slot][move]:
                break
            index = self.node_at(moves, move, side, slot)
            if hurried or self.nodes[index].position > following or index == front:
                if index == self.size or self.nodes[index].arrived < self.sweep:
                    return NONE
                hurried += 1
            following = self.nodes[index].position
        return hurried

    cdef inline void pass_front(self, int first, int machine) noexcept nogil:
        cdef int index = self.fronts[first + machine], following = self.nodes[index].next
        self.fronts[first + machine] = following
        self.nodes[following].machine = machine  # It may have crossed over from another.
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
        cdef int number = shop.stage[node.operation.stage].first_machine + machine
        node.machine, node.passed = machine, self.sweep
        if unlikely(self.old is not None):
            self.changes += self.old.has_changed(Task(node.number, machine), self.last[number])
            self.last[number] = node.number
        if pausing and shop.options & LOCKS:
            find_gap(shop, self.timer, &node.operation, machine)
        cdef Timing timing = timing_in(shop, self.timer, &node.operation, machine)
        cdef double free = self.timer.stations[number].free
        cdef double ready = self.timer.ready[node.operation.job]
        cdef double end = book(shop, self.timer, &node.operation, machine, timing, pausing)
        if node.after != self.size:
            self.nodes[node.after].ready = self.timer.ready[node.operation.job] if pausing else end
            self.nodes[node.after].arrived = self.sweep

        cdef real early = timing.setup * timing.factor if shop.options & ANTICIPATORY else 0
        cdef real gap = free + early - ready, widest = WIDEST_GAP * self.width
        node.bias = MEMORY * node.bias + LESSON * max(-widest, min(widest, gap))
        node.deflation = (
            positive(gap + node.bias) - positive(gap) + bump(self.soft, gap + node.bias)
        )
        node.after_ready = (timing.setup + timing.time) * timing.factor - early - node.deflation
        node.after_free = node.after_ready + early + node.bias
        if pausing:
            self.pauses[index] = Pause(
                self.timer.ready[node.operation.job] - end,
                self.timer.windows[number].closes, self.timer.windows[number].closed,
            )
            if shop.options & LOCKS:
                add_locks(shop, self.timer, number, &self.pauses[index])
            node.after_ready += pause_in(shop, node, free, ready, end, timing)
        self.sort_in(index, max(free, ready))

    cdef inline void sort_in(self, int index, double start) noexcept nogil:
        """Stable, so an operation stays behind all that it waits for."""
        cdef int slot = self.count, stop = max(self.count - FARTHEST_RESORT, 0)
        while slot > stop and self.passed[slot - 1].start > start:
            self.passed[slot] = self.passed[slot - 1]
            slot -= 1
        self.passed[slot].start, self.passed[slot].node = start, index
        self.count += 1
