# Sweeps over a span of a plan, while other threads change the rest.
# It needs exits.pxi and sweep.pxi.
#
# The span begins with its machines and jobs as the whole plan leaves them. Paths leave it through
# an outlet, which is a job's last operation in it, or a border, which is a machine's first
# operation after it. These keep the tails that they had in the whole plan.
#
# A stage that is not the bottleneck has slack, and that is the same slack in every span. If each
# used all of it, the stage would end far behind. So a span is shown only a share.

cdef real LEAST_JOB_SLACK = 0.5  # A job's slack is mostly its own, and few spans can use it.


cdef struct Inlet:
    int job
    real ready


cdef struct Outlet:
    int node
    int job
    real tail  # From when the job is ready again, without the terms that are its own.
    bint completes


cdef inline void copy_machines(
    const Tables* shop, TimingState target, TimingState source
) noexcept nogil:
    memcpy(target.stations, source.stations, shop.machines * sizeof(Station))
    memcpy(target.windows, source.windows, shop.machines * sizeof(Window))
    memcpy(target.done, source.done, shop.counters * sizeof(int))


@cython.final
cdef class SpanSweeper:
    """The whole plan's nodes must lie in its order. Machines are numbered through the shop."""

    cdef char apart[ALIGNMENT]
    cdef const Tables* shop
    cdef Sweeper own
    cdef HeadsAndTails whole
    cdef Exits exits
    cdef list memory
    # The owner of the whole plan sets these.
    cdef int begin, end  # Positions.
    cdef TimingState start  # Only its machines count.
    cdef int[::1] following  # By machine: its first node from the end on.
    cdef int[::1] label  # By machine: its number in the joined plan.

    cdef Inlet* inlets
    cdef Outlet* outlets
    cdef int jobs
    cdef real[::1] hidden  # By machine: the slack that its border does not show.
    cdef real slack  # The share that is shown.

    def __init__(self, Sweeper own, HeadsAndTails whole, Exits exits, real slack):
        self.shop, self.whole, self.exits, self.memory = &whole.shop.tables, whole, exits, []
        self.own, self.slack = own, slack
        self.start = fresh_timer(self.shop, <uint8_t*>claim(self.memory, timer_bytes(self.shop)))
        self.following, self.label = allocate_rows(2, self.shop.machines, np.intc)
        self.hidden = allocate(self.shop.machines, np.float32)
        cdef int jobs = min(len(own.order), self.shop.jobs)
        self.inlets = <Inlet*>claim(self.memory, jobs * sizeof(Inlet))
        self.outlets = <Outlet*>claim(self.memory, jobs * sizeof(Outlet))

    cdef void improve(self, int sweeps) noexcept nogil:
        """The tails move with the longest path, since later jobs gain the same from each unit."""
        self.take_nodes()
        self.sweep(False)
        cdef real level = self.hide_slack()
        for _ in range(sweeps):
            self.set_exits(level - self.longest_path())
            self.own.find_tails(0, self.own.size)
            self.sweep(True)

    cdef void take_nodes(self) noexcept nogil:
        """Each machine's first operation stays, since the span before counts on its setup."""
        cdef Node* node
        cdef int index, job, number, outlets = 0
        self.own.size, self.jobs = self.end - self.begin, 0
        self.own.set_width(self.whole.width)
        memcpy(self.own.nodes, self.whole.nodes + self.begin, self.own.size * sizeof(Node))
        self.own.link_jobs()
        self.own.fronts[:] = NONE
        for index in range(self.own.size):
            node, job = &self.own.nodes[index], self.own.nodes[index].operation.job
            number = self.shop.stage[node.operation.stage].first_machine + node.machine
            node.is_pinned = self.begin and self.own.fronts[number] == NONE
            self.own.fronts[number] = index
            if node.arrived:
                self.inlets[self.jobs] = Inlet(job, node.ready)
                self.jobs += 1
            if node.after == self.own.size:
                self.outlets[outlets] = Outlet(index, job, self.exits.shared[job], True)
                if node.number + 1 < self.shop.first_operation[job + 1]:
                    node = &self.whole.nodes[self.whole.nodes[self.begin + index].after]
                    self.outlets[outlets] = Outlet(index, job, node.after_ready + node.tail, False)
                outlets += 1
        for number in range(self.shop.machines):
            self.own.sequel[number], self.hidden[number] = number, 0

    cdef void sweep(self, bint improving) noexcept nogil:
        cdef int index
        copy_machines(self.shop, self.own.timer, self.start)
        for index in range(self.jobs):
            self.own.timer.ready[self.inlets[index].job] = self.inlets[index].ready
        self.own.run(improving)

    cdef real hide_slack(self) noexcept nogil:
        """Return the longest path as it was."""
        cdef real level = self.longest_path(), of_jobs = 1 - max(self.slack, LEAST_JOB_SLACK)
        cdef int index
        for index in range(self.shop.machines):
            if self.own.fronts[index] != self.own.size:
                self.hidden[index] = (1 - self.slack) * (level - self.through_border(index))
        for index in range(self.jobs):
            if not self.outlets[index].completes:
                self.outlets[index].tail += of_jobs * (level - self.through_outlet(index))
        return level

    cdef real longest_path(self) noexcept nogil:
        """Out of the span, but for the jobs' own terms. It sets the borders afresh."""
        cdef real longest = NEVER
        cdef int index, stage, machine, number
        for index in range(self.jobs):
            longest = soft_max(self.own.soft, longest, self.through_outlet(index))
        for stage in range(self.shop.stages):
            for machine in range(self.shop.stage[stage].machines):
                number = self.shop.stage[stage].first_machine + machine
                self.own.fronts[number] = self.own.size
                if self.following[self.own.sequel[number]] != self.whole.size:
                    self.set_border(number, machine)
                    longest = soft_max(self.own.soft, longest, self.through_border(number))
        return longest

    cdef inline real through_outlet(self, int index) noexcept nogil:
        return self.own.timer.ready[self.outlets[index].job] + self.outlets[index].tail

    cdef inline real through_border(self, int number) noexcept nogil:
        cdef const Node* border = &self.own.nodes[self.own.fronts[number]]
        return self.own.timer.stations[number].free + border.after_free + border.tail

    cdef inline void set_border(self, int number, int machine) noexcept nogil:
        cdef int index = self.own.size + 1 + number, sequel = self.own.sequel[number]
        cdef Node* border = &self.own.nodes[index]
        border[0] = self.whole.nodes[self.following[sequel]]
        border.next, border.position, border.ready = self.own.size, ALWAYS - 1, NEVER
        if self.own.pauses != NULL:
            self.own.pauses[index] = self.whole.pauses[self.following[sequel]]
        cdef Timing timing = timing_in(self.shop, self.own.timer, &border.operation, machine)
        border.after_free = (timing.setup + timing.time) * timing.factor
        border.after_free += border.bias - border.deflation
        border.tail += self.hidden[sequel]
        self.own.fronts[number] = index

    cdef void set_exits(self, real rise) noexcept nogil:
        cdef const Outlet* outlet
        cdef Node* node
        cdef int index
        for index in range(self.jobs):
            outlet = &self.outlets[index]
            node = &self.own.nodes[outlet.node]
            node.job_tail = outlet.tail + rise
            if outlet.completes:
                node.job_tail = self.exits.with_own(
                    self.own.soft, node.job_tail, outlet.job, self.own.timer.ready[outlet.job]
                )
            elif self.own.pauses != NULL:
                node.job_tail += self.own.pauses[outlet.node].wait
        for index in range(self.shop.machines):
            node = &self.own.nodes[self.own.size + 1 + index]
            node.tail = node.job_tail = node.tail + rise

    cdef void follow(self, SpanSweeper before) noexcept nogil:
        """Label the machines as the trades in the span before have left them."""
        cdef int number
        for number in range(self.shop.machines):
            self.label[before.own.sequel[number]] = before.label[number]

    cdef void give_nodes(self) noexcept nogil:
        cdef Node* node = self.whole.nodes + self.begin
        cdef int position, first
        for position in range(self.own.size):
            node[0] = self.own.nodes[self.own.order[position]]
            first = self.shop.stage[node.operation.stage].first_machine
            node.machine = self.label[first + node.machine] - first
            node += 1
