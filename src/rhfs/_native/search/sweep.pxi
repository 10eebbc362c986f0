# Move operations between positions and machines, at a cost that does not grow with the shop.
# It needs moves.pxi and heads_and_tails.pxi.
#
# A sweep retimes a plan from left to right. Behind its front, ends are known, and ahead of it
# tails. So a change at the front is judged by the longest end + tail among the few operations that
# it touches, and moves make slack where it is scarcest. The tails go stale within a sweep, which
# makes the judgement an estimate.


cdef struct Sweeping:
    # Of the soft maximum. A wide one reshapes the plan, and a narrow one only tightens it.
    double first_width
    double last_width
    double noise  # The most by which a move may lengthen its paths, in widths.


cdef inline double width_at(Sweeping sweeping, double progress) noexcept nogil:
    return sweeping.first_width * pow(sweeping.last_width / sweeping.first_width, progress)


@cython.final
cdef class Sweeper(HeadsAndTails):
    cdef uint64_t stream
    cdef double noise  # In widths.
    cdef real price  # On change, with its markup.
    cdef int[::1] sequel  # By machine: whose later work it has taken over.
    cdef const MoveSet* alone
    cdef const MoveSet* paired[2]  # If the two machines keep the same hours, and if not.
    cdef Candidates* candidates

    def __init__(self, Shop shop, int room, double noise, uint64_t stream):
        super().__init__(shop, room)
        self.noise, self.stream = noise, stream
        self.sequel = allocate(shop.tables.machines, np.intc)
        self.candidates = <Candidates*>claim(self.memory, sizeof(Candidates))
        self.alone = new_moves(self.memory, ALONE)
        self.paired[0] = self.paired[1] = new_moves(self.memory, MOVES_OF_UNEQUALS)
        if not shop.tables.options & (LEARNING | MACHINE_TIMES):  # Tails hold on one machine.
            self.paired[0] = new_moves(self.memory, MOVES_OF_EQUALS)

    cdef void run(self, bint improving) noexcept nogil:
        """One sweep from the timer's state. Unless it is `improving`, it needs no tails."""
        cdef const Tables* shop = &self.shop.tables
        cdef int position, index
        self.sweep += 1
        self.count = self.changes = 0
        self.last[:] = NONE
        for position in range(self.size):
            index = self.order[position]
            self.fetch(min(position + SLOTS_ALONE * shop.machines, self.size - 1))
            if not improving:
                self.pass_node(index, self.nodes[index].machine)
            elif self.nodes[index].passed == self.sweep:
                continue
            elif shop.options & BREAKS:
                self.improve_among_breaks(index)
            else:
                self.improve(index)
        for position in range(self.size):
            self.order[position] = self.passed[position].node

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
        cdef const MoveSet* moves = self.paired[0] if word & 7 and choices > 1 else self.alone
        cdef real allowed = <real>(self.noise * self.width) * (word >> 4 & 0xFFFF) * (1.0 / 0xFFFF)
        cdef int[2] machines
        cdef int move, rival
        machines[0] = machines[1] = self.nodes[index].machine
        if unlikely(self.nodes[index].is_pinned):
            self.pass_front(stage.first_machine, machines[0])
            return
        if is_paired(moves):
            rival = (word >> 32) * (choices - 1) >> 32
            rival += choice_at(shop, operation, rival) >= machines[0]
            machines[1] = choice_at(shop, operation, rival)
            if options & CALENDARS and stage.calendars[machines[0]] != stage.calendars[machines[1]]:
                moves = self.paired[1]
            rival = self.fronts[stage.first_machine + machines[1]]
            if unlikely(self.nodes[rival].is_pinned):
                moves, machines[1] = self.alone, machines[0]
            else:
                self.take_candidates(options, rival, OTHER, SLOTS_PAIRED, machines)
        if is_paired(moves):
            self.take_candidates(options, index, 0, SLOTS_PAIRED, machines)
        else:
            self.take_candidates(options, index, 0, SLOTS_ALONE, machines)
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
        for letter in range(OTHER + SLOTS_PAIRED if is_paired(moves) else SLOTS_ALONE):
            index = candidates.node[letter]
            candidates.number[letter] = number = self.nodes[index].number
            for side in range(2):
                candidates.old_before[side][letter] = NEVER
                if index != self.size and self.old.machine[number] == machines[side]:
                    candidates.old_before[side][letter] = self.old.before[number]
        charge_moves(self.soft, moves, candidates, before, self.price)

    cdef inline int take_best_move(self, real allowed) noexcept nogil:
        """The move of least loss below `allowed`, which is struck off; else 0."""
        cdef real lowest = least(self.candidates.loss, MOVES)
        if not lowest < allowed:
            return 0
        cdef int move = position_of(self.candidates.loss, lowest)
        self.candidates.loss[move] = INFINITY
        return move

    cdef bint rearrange(
        self, const MoveSet* moves, int move, int first, const int* machines
    ) noexcept nogil:
        """Make the change and pass the front operation, unless a job has yet to arrive for it."""
        cdef int[2] hurried
        cdef int side, slot, index, sides = 1 + is_paired(moves)
        for side in range(sides):
            hurried[side] = self.count_hurried(moves, move, side)
            if hurried[side] == NONE:
                return False
        if moves.letters[0][moves.slots - 1][move] >= OTHER:  # They trade all that they have left.
            slot, index = first + machines[0], first + machines[1]
            self.sequel[slot], self.sequel[index] = self.sequel[index], self.sequel[slot]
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
        A border stays last on its machine, unless the machines trade all that they have left.
        """
        cdef int slot, index, hurried = 0, following = ALWAYS, front = self.candidates.node[0]
        for slot in range(moves.slots - 1, -1, -1):
            if not moves.used[side][slot][move]:
                break
            index = self.node_at(moves, move, side, slot)
            if unlikely(index > self.size) and slot < moves.slots - 1:
                if following != ALWAYS or (moves.letters[side][slot][move] >= OTHER) != side:
                    return NONE
            if hurried or self.nodes[index].position > following or index == front:
                if index >= self.size or self.nodes[index].arrived < self.sweep:
                    return NONE
                hurried += 1
            following = self.nodes[index].position
        return hurried
