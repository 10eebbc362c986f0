# Move single operations between positions and machines, at a constant cost for each move.
#
# A sweep retimes a plan from left to right. Behind its front, ends are known. Ahead of it, each
# operation has a tail from a backward pass: the longest path on to a job's completion, less the
# time from which that completion starts to cost. So a change at the front is judged by the longest
# end + tail among the few operations that it touches, and moves make slack where it is scarcest.
#
# Maxima are rounded off, so that the nearly longest paths count too. The tails go stale within a
# sweep, which makes the judgement an estimate; the objectives of each sweep's plan are exact.

from libc.math cimport fabs

cdef enum:
    SWEEP_EVALUATIONS = 64  # A sweep takes about as long as this many evaluations in lanes.
    FARTHEST_RESORT = 64  # The order need only be roughly by time.
    NONE = -1

cdef double NOISE = 0.02  # The most by which a move may lengthen its paths, in widths.
# Rounding inflates an end. Left in, that would add up along a path; take off a little more.
cdef double DEFLATION = 1.2


cdef struct Node:
    Task task
    int before, after  # In its job.
    int next  # On its machine.
    int position
    int sweep  # The last that has passed it.
    double start, end, deflation
    double after_ready, after_free  # From its job's arrival, or its machine's release, to its end.
    double job_tail, tail


cdef struct Track:
    # A machine at the front of the sweep.
    double free
    int front


cdef enum Change:
    STAY
    OVERTAKE  # The next operation on the machine goes first.
    MOVE  # To the other machine.
    EXCHANGE  # With the other machine's next operation.
    CROSS  # The two machines trade all that they have left.


@cython.final
cdef class SweepChain(Chain):
    """A state is a plan, with its rows laid end to end."""

    cdef uint8_t[::1] node_memory, track_memory, ledger_memory
    cdef int[::1] order, last_node
    cdef double[::1] exit
    cdef Node* nodes
    cdef Track* tracks
    cdef Ledger ledger
    cdef int sweep, passed
    cdef double first_width, last_width, width, curve  # Of the rounding.

    def __init__(self, Shop shop, Setting setting, state, double first_width, double last_width):
        self.first_width, self.last_width = first_width, last_width
        self.node_memory = allocate(shop.operations * sizeof(Node), np.uint8)
        self.track_memory = allocate(shop.tables.machines * sizeof(Track), np.uint8)
        self.ledger_memory = allocate(ledger_bytes(&shop.tables), np.uint8)
        self.nodes, self.tracks = <Node*>&self.node_memory[0], <Track*>&self.track_memory[0]
        self.order = allocate(2 * shop.operations, np.intc)  # The last sweep's, then this one's.
        self.last_node = allocate(shop.tables.jobs, np.intc)
        self.exit = allocate(shop.tables.jobs, np.float64)
        super().__init__(shop, setting, state, SWEEP_EVALUATIONS)
        self.link_jobs()

    cdef void link_jobs(self) noexcept nogil:
        cdef const Task* tasks = <const Task*>&self.current[0]
        cdef int index
        cdef Node* node
        self.last_node[:] = NONE
        for index in range(self.shop.operations):
            node = &self.nodes[index]
            node.task = tasks[index]
            node.before, node.after = self.last_node[node.task.job], NONE
            if node.before != NONE:
                self.nodes[node.before].after = index
            self.last_node[node.task.job] = self.order[index] = index

    cdef void write_plan(self, const int* state, Plan* plan) noexcept nogil:
        memcpy(plan.tasks, state, self.shop.operations * sizeof(Task))

    cdef void step(self, double progress) noexcept nogil:
        cdef const Tables* shop = &self.shop.tables
        cdef int position, index, size = self.shop.operations
        self.width = self.first_width * pow(self.last_width / self.first_width, progress)
        self.curve = 1 / (4 * self.width)
        for index in range(shop.machines):
            self.tracks[index].free, self.tracks[index].front = 0, NONE
        if self.sweep:
            self.find_tails()
        self.ledger = fresh_ledger(shop, &self.ledger_memory[0])
        self.sweep += 1
        self.passed = 0
        for position in range(size):
            index = self.order[position]
            if self.sweep == 1:
                self.pass_node(index, self.nodes[index].task.machine)
            elif self.nodes[index].sweep != self.sweep:
                self.improve(index)
        self.sort_by_start()
        cdef Point point = measure_ledger(shop, self.ledger)
        if self.wanted(point):
            for position in range(size):
                (<Task*>&self.current[0])[position] = self.nodes[self.order[position]].task
            self.keep(point, &self.current[0])

    cdef inline double bump(self, double gap) noexcept nogil:
        """What rounding adds to the larger of two numbers that are `gap` apart."""
        cdef double overlap = max(self.width - fabs(gap), 0.0)
        return overlap * overlap * self.curve

    cdef inline double soft_max(self, double one, double other) noexcept nogil:
        return max(one, other) + self.bump(one - other)

    cdef void find_exits(self) noexcept nogil:
        """The tail after each job's last operation: 0 where its completion costs at full weight."""
        cdef const Tables* shop = &self.shop.tables
        cdef double weight = self.setting.makespan_weight, last = 0, end, rate
        cdef double scale = self.width / 2.77  # Of the log-sum-exp that `soft_max` follows.
        cdef int job
        for job in range(shop.jobs):
            last = self.soft_max(last, self.nodes[self.last_node[job]].end)
        for job in range(shop.jobs):
            end, rate = self.nodes[self.last_node[job]].end, (1 - weight) * shop.weight[job]
            self.exit[job] = scale * log(weight + 1e-30) - last
            if rate:
                self.exit[job] = self.soft_max(
                    self.exit[job], scale * log(rate) - self.soft_max(end, shop.due[job])
                )

    cdef void find_tails(self) noexcept nogil:
        cdef int position, index
        cdef Node* node
        self.find_exits()
        for position in range(self.shop.operations - 1, -1, -1):
            index = self.order[position]
            node = &self.nodes[index]
            node.position = position
            if node.after == NONE:
                node.job_tail = self.exit[node.task.job]
            else:
                node.job_tail = self.nodes[node.after].after_ready + self.nodes[node.after].tail
            self.put_in_front(index, self.track_of(node, node.task.machine))

    cdef inline Track* track_of(self, const Node* node, int machine) noexcept nogil:
        return &self.tracks[self.shop.tables.steps[node.task.step].first_machine + machine]

    cdef inline void put_in_front(self, int index, Track* track) noexcept nogil:
        cdef Node* node = &self.nodes[index]
        node.next, node.tail, track.front = track.front, node.job_tail, index
        if node.next != NONE:
            node.tail = self.soft_max(
                node.tail, self.nodes[node.next].after_free + self.nodes[node.next].tail
            )

    cdef inline int take_front(self, Track* track, int machine) noexcept nogil:
        cdef int index = track.front
        track.front = self.nodes[index].next
        if track.front != NONE:  # It may have crossed over from another machine.
            self.nodes[track.front].task.machine = machine
        return index

    cdef inline int next_of(self, int index) noexcept nogil:
        return NONE if index == NONE else self.nodes[index].next

    cdef inline bint has_arrived(self, int index) noexcept nogil:
        """Whether the sweep has passed the job's previous operation, so that this one can run."""
        cdef int before = self.nodes[index].before
        return before == NONE or self.nodes[before].sweep == self.sweep

    cdef inline double ready_of(self, const Node* node) noexcept nogil:
        if node.before == NONE:
            return self.shop.tables.release[node.task.job]
        return self.nodes[node.before].end

    cdef inline double head_start(self, Timing timing) noexcept nogil:
        """The part of an operation that need not wait for its job."""
        return timing.setup * timing.factor if self.shop.tables.options & ANTICIPATORY else 0

    cdef void improve(self, int index) noexcept nogil:
        """Pass the operation at the front, after the best of a few changes around it."""
        cdef const Tables* shop = &self.shop.tables
        cdef Node* node = &self.nodes[index]
        cdef int machines = shop.steps[node.task.step].machines
        cdef int own = node.task.machine, following = node.next, other = own, rival = NONE, beyond
        cdef Track* track = self.track_of(node, own)
        cdef Change change = STAY
        cdef double gain = -NOISE * self.width * uniform(&self.stream), now, then

        if following != NONE and self.has_arrived(following):
            beyond = self.nodes[following].next
            now = self.longest(node, own, index, following, beyond)
            then = self.longest(node, own, following, index, beyond)
            if now - then > gain:
                change, gain = OVERTAKE, now - then
        if machines > 1:
            other = below(&self.stream, machines - 1)
            other += other >= own
            rival = self.track_of(node, other).front
            beyond = self.next_of(rival)
            now = self.soft_max(
                self.longest(node, own, NONE, index, following),
                self.longest(node, other, NONE, rival, beyond),
            )
            then = self.soft_max(
                self.longest(node, own, NONE, NONE, following),
                self.longest(node, other, index, rival, beyond),
            )
            if now - then > gain:
                change, gain = MOVE, now - then
            if rival != NONE and (self.comes_before(rival, following) or self.has_arrived(rival)):
                then = self.soft_max(
                    self.longest(node, own, NONE, rival, following),
                    self.longest(node, other, NONE, index, beyond),
                )
                if now - then > gain:
                    change, gain = EXCHANGE, now - then
            if not shop.options & (LEARNING | MACHINE_TIMES):  # Else the tails would not hold.
                then = self.soft_max(
                    self.longest(node, own, NONE, rival, beyond),
                    self.longest(node, other, NONE, index, following),
                )
                if now - then > gain:
                    change = CROSS
        self.apply(change, node, track, own, other)

    cdef inline bint comes_before(self, int one, int other) noexcept nogil:
        return other == NONE or self.nodes[one].position < self.nodes[other].position

    cdef inline void apply(
        self, Change change, const Node* node, Track* track, int own, int other
    ) noexcept nogil:
        cdef Track* across = self.track_of(node, other)
        cdef int rival = across.front
        if change == CROSS:
            across.front, track.front = track.front, rival
            if rival != NONE:
                self.nodes[rival].task.machine = own
            self.pass_node(self.take_front(across, other), other)
            return
        cdef int index = self.take_front(track, own)
        if change == OVERTAKE:
            self.pass_node(self.take_front(track, own), own)
        elif change == EXCHANGE:
            self.take_front(across, other)
            if self.comes_before(rival, track.front):
                self.nodes[rival].task.machine = own
                self.put_in_front(rival, track)
            else:
                self.pass_node(rival, own)
        self.pass_node(index, other if change == MOVE or change == EXCHANGE else own)

    cdef inline double longest(
        self, const Node* here, int machine, int first, int second, int rest
    ) noexcept nogil:
        """The longest end + tail if a machine runs `first`, `second`, and on from `rest`."""
        cdef const Tables* shop = &self.shop.tables
        cdef int number = shop.steps[here.task.step].first_machine + machine
        cdef Station station = self.ledger.stations[number]
        cdef int[3] nodes
        cdef int slot, done, counter, last_counter = NONE, earlier_counter = NONE
        cdef const Node* node
        cdef const Step* step
        cdef Timing timing
        cdef double ready, end, longest = -1e200
        nodes[0], nodes[1], nodes[2] = first, second, rest
        station.free = self.tracks[number].free
        for slot in range(3):
            if nodes[slot] == NONE:
                continue
            node = &self.nodes[nodes[slot]]
            step = &shop.steps[node.task.step]
            counter = step.first_counter + machine
            done = self.ledger.done[counter]
            done += (counter == last_counter) + (counter == earlier_counter)
            timing = timing_of(shop, step, node.task.job, machine, &station, done)
            last_counter, earlier_counter = counter, last_counter
            ready = self.ready_of(node)
            end = end_time(shop, station.free, ready, timing) - node.deflation
            end += self.bump(station.free + self.head_start(timing) - ready)
            occupy(shop, step, node.task.job, &station, end)
            longest = self.soft_max(longest, end + (node.tail if slot == 2 else node.job_tail))
        return longest

    cdef inline void pass_node(self, int index, int machine) noexcept nogil:
        """Run the operation next on the machine, in exact and in rounded time."""
        cdef const Tables* shop = &self.shop.tables
        cdef Node* node = &self.nodes[index]
        cdef int number = shop.steps[node.task.step].first_machine + machine
        node.task.machine, node.sweep = machine, self.sweep
        cdef Timing timing = timing_in(shop, self.ledger, node.task)
        node.start = max(self.ledger.stations[number].free, self.ledger.ready[node.task.job])
        book(shop, self.ledger, node.task, timing)

        cdef double free = self.tracks[number].free, ready = self.ready_of(node)
        cdef double bump = self.bump(free + self.head_start(timing) - ready)
        node.deflation = DEFLATION * bump
        node.end = end_time(shop, free, ready, timing) + bump - node.deflation
        node.after_free = (timing.setup + timing.time) * timing.factor - node.deflation
        node.after_ready = node.after_free - self.head_start(timing)
        self.tracks[number].free = node.end
        self.order[self.shop.operations + self.passed] = index
        self.passed += 1

    cdef void sort_by_start(self) noexcept nogil:
        """Stable, so an operation stays behind all that it waits for."""
        cdef int size = self.shop.operations, position, slot, index
        cdef int* order = &self.order[0]
        for position in range(size):
            index, slot = order[size + position], position
            while (
                slot > max(position - FARTHEST_RESORT, 0)
                and self.nodes[order[slot - 1]].start > self.nodes[index].start
            ):
                order[slot] = order[slot - 1]
                slot -= 1
            order[slot] = index
