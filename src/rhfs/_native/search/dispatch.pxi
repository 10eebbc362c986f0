# A simulation in which each idle machine chooses its next job, by the apparent tardiness cost with
# setups (Lee, Bhaskaran and Pinedo, 1997). A job joins its next queue as soon as its end is known,
# so a machine may wait for it and spare a setup.

from libc.math cimport exp

cdef enum:
    # Further jobs wait outside, by release and due date, so a choice costs the same in any shop.
    MOST_UNDER_WAY = 8000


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
    float time  # On its best machine.
    float log_time
    float rest  # The job's work from here on.
    float log_rest


cdef class Workload:
    """What dispatch rules know of the jobs, shared by all threads. See `rules.py`."""

    cdef const float[:, :, ::1] traits  # [job, step, field of Traits]
    cdef const float[::1] due, log_weight
    cdef const int[::1] by_release
    cdef object groups
    cdef double typical_time, horizon

    def __init__(self, traits, due, log_weight, by_release, groups, typical_time, horizon):
        self.traits, self.due, self.log_weight = traits, due, log_weight
        self.by_release, self.groups = by_release, groups
        self.typical_time, self.horizon = typical_time, horizon


@cython.final
cdef class Dispatcher:
    cdef char apart[ALIGNMENT]
    cdef Shop shop
    cdef Workload workload
    cdef Queues queues
    cdef uint8_t[::1] timer_memory
    cdef TimingState timer
    cdef int[::1] done  # [job]: its last step in the fixed part of the plan.
    cdef real[:, ::1] call  # [stage, machine]: when it chooses next.
    cdef double[::1] rests  # [machine]: it does not choose until then, since it is about to close.
    cdef real[::1] wake  # [stage]: when one of its machines does, given that it needs a job.
    cdef real[::1] setup_price  # [stage]
    cdef int under_way  # Jobs in a queue.
    cdef Rule rule
    cdef real lead, misfit, thrift

    def __init__(self, Shop shop, Workload workload):
        cdef const Tables* tables = &shop.tables
        self.shop, self.workload, self.queues = shop, workload, Queues(shop, workload.groups)
        self.timer_memory = allocate(timer_bytes(tables), np.uint8)
        self.done = allocate(tables.jobs, np.intc)
        self.rests = allocate(tables.machines, np.float64)
        self.call = allocate_rows(tables.stages, tables.widest, np.float32)
        self.wake, self.setup_price = allocate_rows(2, tables.stages, np.float32)
        self.call[:, :] = INFINITY
        self.wake[:] = INFINITY

    def plan(self, const float[::1] rule):
        """The [operation, 3] job, step and machine that the rule leads to."""
        tasks_array = np.empty((self.shop.operations, 3), np.intc)
        cdef int[:, ::1] tasks = tasks_array
        with nogil:
            self.simulate(&rule[0], <Task*>&tasks[0, 0], 0)
        return tasks_array

    cdef Point simulate(self, const float* rule, Task* tasks, int fixed) noexcept nogil:
        """Complete a plan whose first `fixed` tasks are given, and return its objectives."""
        cdef const Tables* shop = &self.shop.tables
        cdef int job, count = fixed, released = 0
        cdef real now
        self.adopt(rule)
        self.replay(tasks, fixed)
        while count < self.shop.operations:
            now = least(&self.wake[0], shop.stages)
            job = self.workload.by_release[released] if released < shop.jobs else NONE
            if job != NONE and <real>shop.release[job] <= now and self.under_way < MOST_UNDER_WAY:
                released += 1
                if self.done[job] == NONE:
                    self.queues.now = max(self.queues.now, <real>shop.release[job])
                    self.send_on(job, NONE)
            else:
                self.queues.now = now
                count += self.serve(position_of(&self.wake[0], now), &tasks[count])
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
        cdef int index
        self.timer = fresh_timer(shop, &self.timer_memory[0])
        self.done[:] = NONE
        self.rests[:] = 0
        for index in range(count):
            book(shop, self.timer, tasks[index], timing_in(shop, self.timer, tasks[index]), True)
            self.done[tasks[index].job] = tasks[index].step
        self.queues.now = self.timer.ready[tasks[count - 1].job] if count else 0
        for index in range(shop.jobs):
            if self.done[index] != NONE:
                self.send_on(index, self.done[index])

    cdef inline const Traits* traits_of(self, int job, int step) noexcept nogil:
        return <const Traits*>&self.workload.traits[job, step, 0]

    cdef void send_on(self, int job, int done) noexcept nogil:
        """Queue the job for its first operation after that step, if it has one."""
        cdef int machine, number = done + 1
        while number < self.shop.visits.shape[1] and not self.shop.visits[job, number]:
            number += 1
        if number == self.shop.visits.shape[1]:
            return
        cdef const Step* step = &self.shop.tables.steps[number]
        cdef const Traits* traits = self.traits_of(job, number)
        cdef real rank = (
            self.rule.rest * traits.log_rest
            + self.rule.own * traits.log_time
            - self.rule.weight * self.workload.log_weight[job]
        )
        cdef real latest = self.workload.due[job] - self.lead * traits.rest
        self.queues.add(job, Waiting(rank, latest, self.timer.ready[job], number, NONE))
        self.under_way += 1
        for machine in range(step.machines):
            self.call[step.stage, machine] = self.timer.stations[step.first_machine + machine].free
        if unlikely(step.options & CALENDARS):
            self.keep_rests(step)
        self.set_wake(step.stage)

    cdef void keep_rests(self, const Step* step) noexcept nogil:
        cdef real* calls = &self.call[step.stage, 0]
        cdef int machine
        for machine in range(step.machines):
            calls[machine] = max(calls[machine], <real>self.rests[step.first_machine + machine])

    cdef inline real first_call(self, int stage) noexcept nogil:
        return least(&self.call[stage, 0], self.shop.tables.steps[stage].machines)

    cdef inline void set_wake(self, int stage) noexcept nogil:
        self.wake[stage] = max(self.first_call(stage), self.queues.first_arrival(stage))

    cdef bint serve(self, int stage, Task* task) noexcept nogil:
        """Let the stage's first free machine choose a job. Return whether it can run any."""
        if unlikely(self.shop.tables.options & (CALENDARS | WAITS)):
            return self.serve_with(True, stage, task)
        return self.serve_with(False, stage, task)

    cdef inline bint serve_with(self, bint pausing, int stage, Task* task) noexcept nogil:
        cdef const Tables* shop = &self.shop.tables
        cdef int machine = position_of(&self.call[stage, 0], self.first_call(stage))
        cdef int job = self.choose_job(stage, machine)
        if job == NONE:
            self.call[stage, machine] = INFINITY  # Until another job comes.
            self.set_wake(stage)
            return False
        task.job, task.step = job, self.queues.waiting[job].step
        cdef bint closes = pausing and shop.steps[stage].options & CALENDARS
        task.machine = self.choose_machine(closes, task[0])
        if closes and task.machine != machine:
            self.rest_if_closing(stage, Task(job, task.step, machine))
        self.call[stage, task.machine] = book(
            shop, self.timer, task[0], timing_in(shop, self.timer, task[0]), pausing
        )
        self.queues.remove(job)
        self.under_way -= 1
        self.set_wake(stage)
        self.send_on(job, task.step)
        return True

    cdef void rest_if_closing(self, int stage, Task lost) noexcept nogil:
        """A machine that lost its job to a break would go on choosing jobs for the others."""
        cdef const Tables* shop = &self.shop.tables
        cdef const Calendar* calendar = shop.steps[stage].calendars[lost.machine]
        cdef Timing timing = timing_in(shop, self.timer, lost)
        cdef Slot slot = slot_in(shop, self.timer, lost, timing)
        if slot.plain:
            return
        cdef double now = max(<double>self.queues.now, self.timer.ready[lost.job])
        cdef Stretch last = stretch_of(calendar, find(calendar, &calendar.by_time, now))
        if last.opens <= now and last.closes < slot.end:
            last = stretch_of(calendar, find(calendar, &calendar.by_time, last.closes))
        self.rests[shop.steps[stage].first_machine + lost.machine] = last.opens
        self.keep_rests(&shop.steps[stage])

    cdef int choose_job(self, int stage, int machine) noexcept nogil:
        cdef const Tables* shop = &self.shop.tables
        cdef real* keys = &self.queues.keys[0]
        cdef real key, shared, lowest = INFINITY
        cdef real drift = self.rule.drift * (self.queues.now / self.workload.horizon - 0.3)
        cdef int slot, job, step, chosen = NONE
        cdef const Group* group
        self.queues.rate_groups(
            stage,
            &self.timer.stations[shop.steps[stage].first_machine + machine],
            self.setup_price[stage] * min(max(1 + drift, 0.1), 10),
        )
        # A misfit only adds to a key, so a group's key tells whether it is worth opening.
        while chosen == NONE or shop.options & MACHINE_TIMES:
            key = least(keys, self.queues.size[stage])
            if key >= lowest:
                break
            slot = position_of(keys, key)
            keys[slot], group = INFINITY, self.queues.group_at(stage, slot)
            job, shared = group.first, self.queues.setups[slot] - self.queues.bonus_of(group)
            while job != NONE:
                key = shared + self.queues.key_of(job)
                if shop.options & MACHINE_TIMES:
                    step = self.queues.waiting[job].step
                    key += self.misfit * (
                        nominal_time(shop, &shop.steps[step], job, machine)
                        - self.traits_of(job, step).time
                    )
                chosen = job if key < lowest else chosen
                lowest = min(lowest, key)
                job = self.queues.waiting[job].next
        return chosen

    cdef inline int choose_machine(self, bint closes, Task task) noexcept nogil:
        """A busy machine may still be the best, which keeps a family from spreading over all."""
        cdef const Tables* shop = &self.shop.tables
        cdef const Step* step = &shop.steps[task.step]
        cdef double free, key, lowest = INFINITY
        cdef Timing timing
        cdef int machine, chosen = 0
        for machine in range(step.machines if step.machines > 1 else 0):
            task.machine, free = machine, self.timer.stations[step.first_machine + machine].free
            timing = timing_in(shop, self.timer, task)
            key = end_time(shop, free, self.timer.ready[task.job], timing)
            if closes and step.calendars[machine]:
                key = slot_in(shop, self.timer, task, timing).end
            key += self.thrift * (timing.setup + timing.time) * timing.factor
            chosen = machine if key < lowest else chosen
            lowest = min(lowest, key)
        return chosen
