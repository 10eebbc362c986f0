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
cdef class Sweeper:
    """The nodes of a plan, or of a span of one. Its owner sets the timer and the exits."""

    cdef char apart[ALIGNMENT]
    cdef Shop shop
    cdef list memory
    cdef uint64_t stream
    # The node with the number `size` ends every job and machine. In a span, borders follow it.
    cdef Node* nodes
    cdef Pause* pauses  # By node, or NULL.
    cdef int size
    cdef int[::1] order, last_node, fronts  # By position, by job and by machine.
    cdef int[::1] sequel  # By machine: whose later work it has taken over.
    cdef Passed* passed  # This sweep's order so far.
    cdef const MoveSet* alone
    cdef const MoveSet* paired[2]  # If the two machines keep the same hours, and if not.
    cdef Candidates* candidates
    cdef uint8_t* timer_memory
    cdef TimingState timer
    cdef int sweep, count
    cdef real width, noise
    cdef SoftMax soft
    # Only under a price on change.
    cdef OldOrder old
    cdef int[::1] last  # By machine: the operation that it last ran.
    cdef int changes
    cdef real price

    def __init__(self, Shop shop, int room, uint64_t stream):
        """It has `room` for so many operations."""
        cdef int nodes = room + 1 + shop.tables.machines
        self.shop, self.stream, self.memory = shop, stream, []
        self.nodes = <Node*>claim(self.memory, nodes * sizeof(Node))
        if shop.tables.options & (CALENDARS | WAITS | LOCKS):
            self.pauses = <Pause*>claim(self.memory, nodes * sizeof(Pause))
        self.passed = <Passed*>claim(self.memory, room * sizeof(Passed))
        self.candidates = <Candidates*>claim(self.memory, sizeof(Candidates))
        self.timer_memory = <uint8_t*>claim(self.memory, timer_bytes(&shop.tables))
        self.timer = fresh_timer(&shop.tables, self.timer_memory)
        self.order, self.last_node = allocate(room, np.intc), allocate(shop.tables.jobs, np.intc)
        self.fronts, self.sequel, self.last = allocate_rows(3, shop.tables.machines, np.intc)

        self.alone = new_moves(self.memory, ALONE)
        self.paired[0] = self.paired[1] = new_moves(self.memory, MOVES_OF_UNEQUALS)
        if not shop.tables.options & (LEARNING | MACHINE_TIMES):  # Tails hold on one machine.
            self.paired[0] = new_moves(self.memory, MOVES_OF_EQUALS)

    cdef void take_plan(self, const Task* tasks) noexcept nogil:
        cdef Node* node
        cdef int index
        self.size = self.shop.operations
        for index in range(self.size):
            node = &self.nodes[index]
            node.number, node.machine = tasks[index].operation, tasks[index].machine
            node.operation = self.shop.tables.operations[node.number]
            node.ready = self.shop.tables.release[node.operation.job]

    cdef void write_plan(self, Task* tasks) noexcept nogil:
        cdef const Node* node
        cdef int position
        for position in range(self.size):
            node = &self.nodes[self.order[position]]
            tasks[position] = Task(node.number, node.machine)

    cdef void link_jobs(self) noexcept nogil:
        """Begin with the nodes in the order in which they lie."""
        cdef int index, before
        cdef Node* node
        self.last_node[:] = NONE
        for index in range(self.size):
            node = &self.nodes[index]
            before = self.last_node[node.operation.job]
            node.after, node.passed = self.size, 0
            node.arrived = ALWAYS if before == NONE else 0
            if before != NONE:
                self.nodes[before].after = index
            self.last_node[node.operation.job] = self.order[index] = index
        node = &self.nodes[self.size]
        memset(node, 0, sizeof(Node))
        node.next, node.position, node.tail, node.job_tail = self.size, ALWAYS, NEVER, NEVER
        if self.pauses != NULL:
            self.pauses[self.size] = Pause(0, 0, 0)
        self.sweep = 0

    cdef void lay_in_order(self) noexcept nogil:
        """Sweeps scatter the nodes, and the CPU fetches those fastest that lie in a row."""
        cdef int first, place, source
        cdef Node node
        cdef Pause pause = Pause(0, 0, 0)
        for first in range(self.size):
            node, place = self.nodes[first], first
            if self.pauses != NULL:
                pause = self.pauses[first]
            while self.order[place] != place:
                source, self.order[place] = self.order[place], place
                self.nodes[place] = node if source == first else self.nodes[source]
                if self.pauses != NULL:
                    self.pauses[place] = pause if source == first else self.pauses[source]
                place = source
        self.link_jobs()

    cdef void set_width(self, Sweeping sweeping, double progress) noexcept nogil:
        self.width = sweeping.first_width * pow(sweeping.last_width / sweeping.first_width, progress)
        self.soft, self.noise = soft_max_of(self.width), sweeping.noise * self.width

    cdef void run(self, bint improving) noexcept nogil:
        """One sweep from the timer's state. To be `improving` it needs tails, or else only times."""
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

    cdef void retime(self, int begin, int end) noexcept nogil:
        """Of nodes that lie in their order, and stay in it."""
        cdef int index
        for index in range(begin, end):
            self.count = 0
            self.pass_node(index, self.nodes[index].machine)

    cdef inline void fetch(self, int position) noexcept nogil:
        """A large shop's nodes outgrow the cache, and the CPU cannot foresee their order."""
        cdef const Node* node = &self.nodes[self.order[position]]
        prefetch(node)
        prefetch(&node.position)
        prefetch(&node.after_free)

    cdef void find_tails(self, int begin, int end) noexcept nogil:
        """Of those positions, given the exits and the `fronts` that follow them."""
        cdef int position, index, first
        cdef Node* node
        for position in range(end - 1, begin - 1, -1):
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
        cdef const MoveSet* moves = self.paired[0] if word & 7 and choices > 1 else self.alone
        cdef real allowed = self.noise * (word >> 4 & 0xFFFF) * (1.0 / 0xFFFF)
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
        if moves.letters[0][moves.slots - 1][move] >= OTHER:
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
