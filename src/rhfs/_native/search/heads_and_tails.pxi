# A plan as a graph, with a forward pass for its ends and a backward pass for its tails.
# It needs changes.pxi and nodes.pxi.
#
# A tail is the longest path on to a job's completion, less the time from which that completion
# starts to cost. Maxima are soft, so that the nearly longest paths count too, and a tail sums up
# every job that depends on it. What a soft maximum adds to an end is taken off that operation as
# its `deflation`, so ends stay exact.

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


cdef struct Passed:
    double start
    int node


cdef class HeadsAndTails:
    """Of a plan, or of a span of one. Its owner sets the timer, the width and the exits."""

    cdef char apart[ALIGNMENT]
    cdef Shop shop
    cdef list memory
    # The node with the number `size` ends every job and machine. In a span, borders follow it.
    cdef Node* nodes
    cdef Pause* pauses  # By node, or NULL.
    cdef int size
    cdef int[::1] order, last_node, fronts  # By position, by job and by machine.
    cdef Passed* passed  # This sweep's order so far.
    cdef uint8_t* timer_memory
    cdef TimingState timer
    cdef int sweep, count
    cdef real width  # Of the soft maximum.
    cdef SoftMax soft
    # Only under a price on change.
    cdef OldOrder old
    cdef int[::1] last  # By machine: the operation that it last ran.
    cdef int changes

    def __init__(self, Shop shop, int room):
        """It has `room` for so many operations."""
        cdef int nodes = room + 1 + shop.tables.machines
        self.shop, self.memory = shop, []
        self.nodes = <Node*>claim(self.memory, nodes * sizeof(Node))
        if shop.tables.options & (CALENDARS | WAITS | LOCKS):
            self.pauses = <Pause*>claim(self.memory, nodes * sizeof(Pause))
        self.passed = <Passed*>claim(self.memory, room * sizeof(Passed))
        self.timer_memory = <uint8_t*>claim(self.memory, timer_bytes(&shop.tables))
        self.timer = fresh_timer(&shop.tables, self.timer_memory)
        self.order, self.last_node = allocate(room, np.intc), allocate(shop.tables.jobs, np.intc)
        self.fronts, self.last = allocate_rows(2, shop.tables.machines, np.intc)

    cdef inline void set_width(self, double width) noexcept nogil:
        self.width, self.soft = width, soft_max_of(<real>width)

    @cython.final
    cdef void take_plan(self, const Task* tasks) noexcept nogil:
        cdef Node* node
        cdef int index
        self.size = self.shop.operations
        for index in range(self.size):
            node = &self.nodes[index]
            node.number, node.machine = tasks[index].operation, tasks[index].machine
            node.operation = self.shop.tables.operations[node.number]
            node.ready = self.shop.tables.release[node.operation.job]

    @cython.final
    cdef void write_plan(self, Task* tasks) noexcept nogil:
        cdef const Node* node
        cdef int position
        for position in range(self.size):
            node = &self.nodes[self.order[position]]
            tasks[position] = Task(node.number, node.machine)

    @cython.final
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

    @cython.final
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

    @cython.final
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

    @cython.final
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

    cdef inline void pass_front(self, int first, int machine) noexcept nogil:
        cdef int index = self.fronts[first + machine], following = self.nodes[index].next
        self.fronts[first + machine] = following
        self.nodes[following].machine = machine  # It may have crossed over from another.
        self.pass_node(index, machine)

    @cython.final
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
