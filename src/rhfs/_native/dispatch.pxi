# The dispatch decoder: a simulation in which a stage with an idle machine takes the waiting job of
# highest priority. Lanes would be at different stages at any moment, so this one is scalar.

cdef struct Entry:
    double key
    int job


cdef struct Heap:
    Entry* entries
    int size


cdef inline void push(Heap* heap, double key, int job) noexcept nogil:
    cdef int slot = heap.size
    heap.size += 1
    while slot and key < heap.entries[(slot - 1) >> 1].key:
        heap.entries[slot] = heap.entries[(slot - 1) >> 1]
        slot = (slot - 1) >> 1
    heap.entries[slot].key, heap.entries[slot].job = key, job


cdef inline int pop(Heap* heap) noexcept nogil:
    cdef int job = heap.entries[0].job, slot = 0, child = 1
    heap.size -= 1
    cdef Entry last = heap.entries[heap.size]
    while child < heap.size:
        child += heap.entries[child + 1].key < heap.entries[child].key
        if last.key <= heap.entries[child].key:
            break
        heap.entries[slot] = heap.entries[child]
        slot, child = child, 2 * child + 1
    heap.entries[slot] = last
    return job


@cython.final
cdef class Dispatcher:
    cdef Shop shop
    cdef double thrift  # A machine is judged by the end plus this many times the setup.
    cdef const uint8_t[:, ::1] visits  # [job, step]
    cdef int[::1] rank, step  # By job. `step` is the last one that it has queued for.
    cdef uint8_t[::1] ledger, heaps, entries

    def __init__(self, Shop shop, double thrift):
        cdef const Tables* tables = &shop.tables
        self.shop, self.thrift, self.visits = shop, thrift, shop.visits
        self.rank = allocate(tables.jobs, np.intc)
        self.step = allocate(tables.jobs, np.intc)
        self.ledger = allocate(ledger_bytes(tables), np.uint8)
        self.heaps = allocate((tables.stages + 1) * sizeof(Heap), np.uint8)
        self.entries = allocate((tables.stages + 1) * tables.jobs * sizeof(Entry), np.uint8)

    cdef Point simulate(self, const int* order, Plan* plan) noexcept nogil:
        """The objectives if jobs have the priority of `order`. Fills `plan`, if given."""
        cdef const Tables* shop = &self.shop.tables
        cdef Ledger ledger = fresh_ledger(shop, &self.ledger[0])
        cdef Heap* queues = <Heap*>&self.heaps[0]
        cdef Heap* events = queues + shop.stages  # Releases, and ends of operations.
        cdef int stage, position, job, left, following
        cdef double now
        for stage in range(shop.stages + 1):
            queues[stage].entries = <Entry*>&self.entries[0] + stage * shop.jobs
        for position in range(shop.jobs):
            job = order[position]
            self.rank[job], self.step[job] = position, -1
            # Jobs that are there from the start all queue before any is chosen.
            if shop.release[job]:
                push(events, shop.release[job], job)
            else:
                self.enqueue(job)
        for stage in range(shop.stages):
            self.serve(ledger, stage, 0, plan)
        while events.size:
            now = events.entries[0].key
            job = pop(events)
            left = self.step[job]
            following = self.enqueue(job)
            if following >= 0:
                self.serve(ledger, following, now, plan)
            if left >= 0:
                self.serve(ledger, shop.steps[left].stage, now, plan)
        return measure_ledger(shop, ledger)

    cdef inline int enqueue(self, int job) noexcept nogil:
        """Queue the job for its next operation, and return the stage; -1 if it is finished."""
        cdef int step = self.step[job] + 1
        while step < self.visits.shape[1] and not self.visits[job, step]:
            step += 1
        if step == self.visits.shape[1]:
            return -1
        cdef int stage = self.shop.tables.steps[step].stage
        self.step[job] = step
        push(<Heap*>&self.heaps[0] + stage, self.rank[job], job)
        return stage

    cdef void serve(self, Ledger ledger, int stage, double now, Plan* plan) noexcept nogil:
        cdef const Tables* shop = &self.shop.tables
        cdef Heap* queues = <Heap*>&self.heaps[0]
        cdef const Station* stations = ledger.stations + shop.steps[stage].first_machine
        cdef int machine, chosen, machines = shop.steps[stage].machines
        cdef double key, lowest
        cdef Timing timing
        cdef Task task
        while queues[stage].size:
            lowest = INFINITY
            for machine in range(machines):
                lowest = min(lowest, stations[machine].free)
            if lowest > now:
                return
            task.job = pop(&queues[stage])
            task.step = self.step[task.job]
            lowest, chosen = INFINITY, 0
            for machine in range(machines):  # A busy machine may still be the best one.
                task.machine = machine
                timing = timing_in(shop, ledger, task)
                key = end_time(shop, stations[machine].free, ledger.ready[task.job], timing)
                key += self.thrift * timing.setup * timing.factor
                chosen = machine if key < lowest else chosen
                lowest = min(lowest, key)
            task.machine = chosen
            key = book(shop, ledger, task, timing_in(shop, ledger, task))
            push(&queues[shop.stages], key, task.job)
            if plan:
                record(plan, task.job, task.step, chosen)
