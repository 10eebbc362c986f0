# A simulation in which each idle machine chooses its next job, by the apparent tardiness cost with
# setups (Lee, Bhaskaran and Pinedo, 1997). A job joins its next queue as soon as its end is known,
# so a machine may wait for it and spare a setup.
# It needs locks.pxi and queues.pxi.

from libc.math cimport exp

cdef enum:
    # Further jobs wait outside, by release and due date, so a choice costs the same in any shop:
    # beyond so many, or in a shop with many queues beyond so many for each.
    MOST_UNDER_WAY = 8000
    MOST_FOR_EACH_QUEUE = 250
    MOST_COMPARED = 512  # Entries, for one that suits a machine better than the best so far.
    MOST_FITTED = 2048  # Likewise, for one that fills the rest of a shift.
    BLOCK = 64  # Queues whose earliest wake is kept, so that many of them need no long scan.


cdef struct Rule:
    # A job's rank is a sum of logarithms, with these weights.
    float rest  # Of its remaining work at busy stages.
    float own  # Of the operation's time.
    float weight
    float crowding  # Of the number of jobs that would share the setup.
    # The logarithms of the prices of a typical time.
    float haste  # Of slack.
    float setup
    float patience  # Of waiting for a job, relative to a setup.
    float misfit  # Of what the operation takes longer here than on its best machine.
    float lead  # The logarithm of the flow time that a job expects, over its remaining work.
    float thrift  # The logarithm of the weight of busy time, beside the end, in picking a machine.
    float drift  # By how much setups get dearer over the horizon.
    # There follows a float for each stage, which is added to `setup`.


cdef struct Traits:
    # Of one operation.
    float log_time
    float rest  # The job's work from here on.
    float log_rest


cdef class Workload:
    """What dispatch rules know of the jobs, shared by all threads. See `rules.py`."""

    cdef const float[:, ::1] traits  # [operation, field of Traits]
    cdef const float[::1] due, log_weight
    cdef const int[::1] by_release
    cdef double typical_time, horizon
    cdef object queues, queue_of_group
    cdef const int[::1] first_queue  # [stage + 1]
    cdef const int[::1] groups, first_group  # Those that operations join, from [operation + 1] on.
    cdef const int[::1] first_entry  # [job + 1]: it has room for those of any one operation.

    def __init__(self, traits, due, log_weight, by_release, typical_time, horizon, queueing):
        self.traits, self.due, self.log_weight = traits, due, log_weight
        self.by_release, self.typical_time, self.horizon = by_release, typical_time, horizon
        if queueing is None:  # A coupled shop has queues of another kind.
            return
        self.queues, self.queue_of_group = queueing.queues, queueing.queue_of_group
        self.first_queue, self.first_entry = queueing.first_queue, queueing.first_entry
        self.groups, self.first_group = queueing.groups, queueing.first_group


@cython.final
cdef class Dispatcher:
    cdef char apart[ALIGNMENT]
    cdef Shop shop
    cdef Workload workload
    cdef Queues queues
    cdef uint8_t[::1] timer_memory
    cdef TimingState timer
    cdef int[::1] done  # [job]: its last operation in the fixed part of the plan.
    cdef real[::1] call  # For each machine of each queue: when it chooses next.
    cdef double[::1] rests  # [machine]: it does not choose until then, since it is about to close.
    cdef real[::1] wake  # [queue]: when one of its machines does, given that it needs a job.
    cdef real[::1] block_wake
    cdef real[::1] setup_price  # [stage]
    cdef int queue_count
    cdef int under_way  # Jobs in a queue.
    cdef Rule rule
    cdef real lead, misfit, thrift

    def __init__(self, Shop shop, Workload workload):
        cdef const Tables* tables = &shop.tables
        self.shop, self.workload, self.queue_count = shop, workload, len(workload.queues) - 1
        entries = workload.first_entry[tables.jobs]
        self.queues = Queues(shop, workload.queues, workload.queue_of_group, entries)
        self.timer_memory = allocate(timer_bytes(tables), np.uint8)
        self.done = allocate(tables.jobs, np.intc)
        self.rests = allocate(tables.machines, np.float64)
        self.call = allocate(self.queues.queues[self.queue_count].first_call, np.float32)
        self.wake, self.block_wake = allocate_rows(2, self.queue_count + BLOCK, np.float32)
        self.setup_price = allocate(tables.stages, np.float32)
        self.call[:] = INFINITY
        self.wake[:] = INFINITY
        self.block_wake[:] = INFINITY

    def plan(self, const float[::1] rule):
        """The [operation, 2] operation and machine that the rule leads to."""
        tasks_array = np.empty((self.shop.operations, 2), np.intc)
        cdef int[:, ::1] tasks = tasks_array
        with nogil:
            self.simulate(&rule[0], <Task*>&tasks[0, 0], 0)
        return tasks_array

    cdef Point simulate(self, const float* rule, Task* tasks, int fixed) noexcept nogil:
        """Complete a plan whose first `fixed` tasks are given, and return its objectives."""
        cdef const Tables* shop = &self.shop.tables
        cdef int job, first = 0, count = fixed, released = 0
        cdef bint in_blocks = self.queue_count > BLOCK
        cdef int room = max(<int>MOST_UNDER_WAY, MOST_FOR_EACH_QUEUE * self.queue_count)
        cdef real now
        self.adopt(rule)
        self.replay(tasks, fixed)
        while count < self.shop.operations:
            if in_blocks:
                now = least(&self.block_wake[0], (self.queue_count + BLOCK - 1) // BLOCK)
                first = BLOCK * position_of(&self.block_wake[0], now)
            else:
                now = least(&self.wake[0], self.queue_count)
            job = self.workload.by_release[released] if released < shop.jobs else NONE
            if job != NONE and <real>shop.release[job] <= now and self.under_way < room:
                released += 1
                if self.done[job] == NONE:
                    self.queues.now = max(self.queues.now, <real>shop.release[job])
                    self.send_on(job, shop.first_operation[job])
            else:
                self.queues.now = now
                count += self.serve(first + position_of(&self.wake[first], now), &tasks[count])
        return measure_timer(shop, self.timer)

    cdef void adopt(self, const float* numbers) noexcept nogil:
        cdef Rule rule = (<const Rule*>numbers)[0]
        cdef const float* by_stage = <const float*>(<const Rule*>numbers + 1)
        cdef double unit = self.workload.typical_time
        cdef int stage
        self.rule, self.lead, self.thrift = rule, exp(rule.lead), exp(rule.thrift)
        self.misfit = exp(rule.misfit) / unit
        self.queues.adopt(
            exp(rule.haste) / unit, exp(rule.setup + rule.patience) / unit, rule.crowding
        )
        for stage in range(self.shop.tables.stages):
            self.setup_price[stage] = exp(rule.setup + by_stage[stage]) / unit

    cdef void replay(self, const Task* tasks, int count) noexcept nogil:
        """Book the tasks, and queue the jobs that they leave under way."""
        cdef const Tables* shop = &self.shop.tables
        cdef int index, job = 0
        self.timer = fresh_timer(shop, &self.timer_memory[0])
        self.done[:] = NONE
        self.rests[:] = 0
        for index in range(count):
            book_task(shop, self.timer, tasks[index])
            job = shop.operations[tasks[index].operation].job
            self.done[job] = tasks[index].operation
        self.queues.now = self.timer.ready[job] if count else 0
        for job in range(shop.jobs):
            if self.done[job] != NONE:
                self.send_on(job, self.done[job] + 1)

    cdef void send_on(self, int job, int number) noexcept nogil:
        """Queue the job for the operation of that number, unless its route has ended."""
        cdef const Tables* shop = &self.shop.tables
        if number == shop.first_operation[job + 1]:
            return
        cdef const Operation* operation = &shop.operations[number]
        cdef const Stage* stage = &shop.stage[operation.stage]
        cdef const Traits* traits = <const Traits*>&self.workload.traits[number, 0]
        cdef const Queue* queue
        cdef real rank = (
            self.rule.rest * traits.log_rest
            + self.rule.own * traits.log_time
            - self.rule.weight * self.workload.log_weight[job]
        )
        cdef real latest = self.workload.due[job] - self.lead * traits.rest
        cdef Entry entry = Entry(rank, latest, self.timer.ready[job], number, NONE)
        cdef int index, group, first = self.workload.first_group[number]
        self.under_way += 1
        for index in range(self.workload.first_group[number + 1] - first):
            group = self.workload.groups[first + index]
            queue = &self.queues.queues[self.queues.groups[group].queue]
            if queue.machines < stage.machines:
                entry.rank = rank + self.misfit_of(operation, queue.first_machine)
            self.queues.add(self.workload.first_entry[job] + index, group, entry)
            self.call_machines(stage, queue)
            self.set_wake(self.queues.groups[group].queue)

    cdef inline real misfit_of(self, const Operation* operation, int machine) noexcept nogil:
        return self.misfit * (nominal_time(&self.shop.tables, operation, machine) - operation.time)

    cdef inline void call_machines(self, const Stage* stage, const Queue* queue) noexcept nogil:
        cdef real* calls = &self.call[queue.first_call]
        cdef const Station* stations = self.timer.stations + stage.first_machine
        cdef int index
        for index in range(queue.machines):
            calls[index] = stations[queue.first_machine + index].free
        if unlikely(stage.options & CALENDARS):
            self.keep_rests(stage, queue)

    cdef void keep_rests(self, const Stage* stage, const Queue* queue) noexcept nogil:
        cdef real* calls = &self.call[queue.first_call]
        cdef int index, first = stage.first_machine + queue.first_machine
        for index in range(queue.machines):
            calls[index] = max(calls[index], <real>self.rests[first + index])

    cdef inline real first_call(self, const Queue* queue) noexcept nogil:
        return least(&self.call[queue.first_call], queue.machines)

    cdef inline void set_wake(self, int number) noexcept nogil:
        cdef const Queue* queue = &self.queues.queues[number]
        self.wake[number] = max(self.first_call(queue), self.queues.first_arrival(queue))
        if self.queue_count > BLOCK:
            self.block_wake[number // BLOCK] = least(&self.wake[number // BLOCK * BLOCK], BLOCK)

    cdef bint serve(self, int number, Task* task) noexcept nogil:
        """Let a queue's first free machine choose a job. Return whether it can run any."""
        if unlikely(self.shop.tables.options & (CALENDARS | WAITS | LOCKS)):
            return self.serve_with(True, number, task)
        return self.serve_with(False, number, task)

    cdef inline bint serve_with(self, bint pausing, int number, Task* task) noexcept nogil:
        cdef const Tables* shop = &self.shop.tables
        cdef const Queue* queue = &self.queues.queues[number]
        cdef const Stage* stage = &shop.stage[queue.stage]
        cdef int index = position_of(&self.call[queue.first_call], self.first_call(queue))
        cdef int machine = queue.first_machine + index
        task.operation = self.choose_operation(queue, machine)
        if task.operation == NONE:
            self.call[queue.first_call + index] = INFINITY  # Until another job comes.
            self.set_wake(number)
            return False
        cdef const Operation* operation = &shop.operations[task.operation]
        cdef bint closes = pausing and stage.options & CALENDARS
        cdef bint locked = pausing and stage.options & LOCKS
        task.machine = self.choose_machine(closes, locked, operation)
        if locked:
            find_gap(shop, self.timer, operation, task.machine)
        if closes and task.machine != machine:
            self.rest_if_closing(queue, operation, machine)
        cdef Timing timing = timing_in(shop, self.timer, operation, task.machine)
        if queue.machines < stage.machines:
            queue = &self.queues.queues[self.workload.first_queue[queue.stage] + task.machine]
        self.call[queue.first_call + task.machine - queue.first_machine] = book(
            shop, self.timer, operation, task.machine, timing, pausing
        )
        self.leave_queues(operation.job, task.operation)
        self.send_on(operation.job, task.operation + 1)
        return True

    cdef inline void leave_queues(self, int job, int number) noexcept nogil:
        cdef int index, group, first = self.workload.first_group[number]
        self.under_way -= 1
        for index in range(self.workload.first_group[number + 1] - first):
            group = self.workload.groups[first + index]
            self.queues.remove(self.workload.first_entry[job] + index, group)
            self.set_wake(self.queues.groups[group].queue)

    cdef void rest_if_closing(
        self, const Queue* queue, const Operation* lost, int machine
    ) noexcept nogil:
        """A machine that lost its job to a break would go on choosing jobs for the others."""
        cdef const Tables* shop = &self.shop.tables
        cdef const Stage* stage = &shop.stage[queue.stage]
        cdef const Calendar* calendar = stage.calendars[machine]
        cdef Timing timing = timing_in(shop, self.timer, lost, machine)
        cdef Slot slot = slot_in(shop, self.timer, lost, machine, timing)
        if slot.plain:
            return
        cdef double now = max(<double>self.queues.now, self.timer.ready[lost.job])
        cdef Stretch last = stretch_of(calendar, find(calendar, &calendar.by_time, now))
        if last.opens <= now and last.closes < slot.end:
            last = stretch_of(calendar, find(calendar, &calendar.by_time, last.closes))
        self.rests[stage.first_machine + machine] = last.opens
        self.keep_rests(stage, queue)

    cdef int choose_operation(self, const Queue* queue, int machine) noexcept nogil:
        cdef const Tables* shop = &self.shop.tables
        cdef real* keys = &self.queues.keys[0]
        cdef real key, shared, lowest = INFINITY
        cdef real drift = self.rule.drift * (self.queues.now / self.workload.horizon - 0.3)
        cdef bint misfits = shop.options & MACHINE_TIMES and queue.machines > 1
        cdef bint must_fit = shop.stage[queue.stage].unbroken and shop.options & CALENDARS
        cdef int most = MOST_FITTED if must_fit else MOST_COMPARED * misfits
        cdef int slot, index, operation, chosen = NONE, compared = 0
        cdef const Group* group
        self.queues.rate_groups(
            queue,
            &self.timer.stations[shop.stage[queue.stage].first_machine + machine],
            self.setup_price[queue.stage] * min(max(1 + drift, 0.1), 10),
        )
        # A misfit only adds to a key, so a group's key tells whether it is worth opening.
        while chosen == NONE or compared < most:
            key = least(keys, queue.size)
            if key >= lowest:
                break
            slot = position_of(keys, key)
            keys[slot], group = INFINITY, self.queues.group_at(queue, slot)
            index, shared = group.first, self.queues.setups[slot] - self.queues.bonus_of(group)
            compared += group.size
            while index != NONE:
                key = shared + self.queues.key_of(index)
                operation = self.queues.entries[index].operation
                if misfits:
                    key += self.misfit_of(&shop.operations[operation], machine)
                if must_fit and key < lowest:
                    key += self.misfit * self.overhang(&shop.operations[operation], machine)
                chosen = operation if key < lowest else chosen
                lowest = min(lowest, key)
                index = self.queues.entries[index].next
        return chosen

    cdef double overhang(self, const Operation* operation, int machine) noexcept nogil:
        """How long a break would hold it back, up to a typical time. Another may fill the shift."""
        cdef const Tables* shop = &self.shop.tables
        cdef int number = shop.stage[operation.stage].first_machine + machine
        cdef Timing timing = timing_in(shop, self.timer, operation, machine)
        cdef double free = self.timer.stations[number].free
        cdef double plain = end_time(shop, free, self.timer.ready[operation.job], timing)
        return min(
            slot_in(shop, self.timer, operation, machine, timing).end - plain,
            self.workload.typical_time,
        )

    cdef inline int choose_machine(
        self, bint closes, bint locked, const Operation* operation
    ) noexcept nogil:
        """A busy machine may still be the best, which keeps a family from spreading over all."""
        cdef const Tables* shop = &self.shop.tables
        cdef const Stage* stage = &shop.stage[operation.stage]
        cdef double free, key, lowest = INFINITY
        cdef Timing timing
        cdef int index, machine, choices = choices_of(shop, operation)
        cdef int chosen = choice_at(shop, operation, 0)
        for index in range(choices if choices > 1 else 0):
            machine = choice_at(shop, operation, index)
            free = self.timer.stations[stage.first_machine + machine].free
            timing = timing_in(shop, self.timer, operation, machine)
            key = end_time(shop, free, self.timer.ready[operation.job], timing)
            if locked:
                key = end_in_gap(shop, self.timer, operation, machine)
            elif closes and stage.calendars[machine]:
                key = slot_in(shop, self.timer, operation, machine, timing).end
            key += self.thrift * (timing.setup + timing.time) * timing.factor
            chosen = machine if key < lowest else chosen
            lowest = min(lowest, key)
        return chosen
