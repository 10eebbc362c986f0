# Annealing over whole plans, each timed exactly. A state is a plan, with its rows laid end to end.
# It needs annealer.pxi.
#
# Breaks and waits make the best machine or order depend on what happens much later, which a greedy
# decoder cannot see and a sweep only estimates. It is too slow for all but small shops.

@cython.final
cdef class PlanChain(Annealer):
    cdef int[:, ::1] neighbours
    cdef uint8_t[::1] timer_memory
    cdef int size

    def __init__(self, Shop shop, Setting setting, Cooling cooling, state):
        self.neighbours = allocate(BATCH * len(state), np.intc).reshape(BATCH, -1)
        self.timer_memory = allocate(timer_bytes(&shop.tables), np.uint8)
        self.size = shop.operations
        super().__init__(shop, setting, cooling, state)

    cdef void step(self, double progress) noexcept nogil:
        cdef Task* tasks
        cdef int index
        for index in range(BATCH):
            tasks = <Task*>&self.neighbours[index, 0]
            memcpy(tasks, &self.current[0], self.size * sizeof(Task))
            while index or self.cost < INFINITY:
                self.perturb(tasks)
                if chance(&self.stream, 0.6):
                    break
            self.points[index] = self.timed(tasks)
            self.costs[index] = self.cost_of(self.points[index])
            if self.wanted(self.points[index]):
                self.keep(self.points[index], <int*>tasks)
        index = self.pick(progress)
        if index >= 0:
            memcpy(&self.current[0], &self.neighbours[index, 0], self.size * sizeof(Task))

    cdef Point timed(self, const Task* tasks) noexcept nogil:
        cdef const Tables* shop = &self.shop.tables
        cdef TimingState timer = fresh_timer(shop, &self.timer_memory[0])
        cdef int position
        for position in range(self.size):
            book_task(shop, timer, tasks[position])
        return measure_timer(shop, timer)

    cdef void perturb(self, Task* tasks) noexcept nogil:
        """Give an operation another machine, or the machine or the place of one at its stage."""
        cdef const Tables* shop = &self.shop.tables
        cdef int first = below(&self.stream, self.size), second = below(&self.stream, self.size)
        cdef const Operation* operation = &shop.operations[tasks[first].operation]
        cdef int machine = tasks[first].machine, choices = choices_of(shop, operation)
        while shop.operations[tasks[second].operation].stage != operation.stage:
            second = (second + 1) % self.size
        cdef double kind = uniform(&self.stream)
        if kind < 0.3:
            self.assign(&tasks[first], choice_at(shop, operation, below(&self.stream, choices)))
        elif kind < 0.8:
            self.assign(&tasks[first], tasks[second].machine)
        if 0.55 < kind < 0.8:
            self.assign(&tasks[second], machine)
        if choices == 1 or 0.2 < kind < 0.7 or kind > 0.8:
            carry(shop.operations, tasks, first, second)

    cdef inline void assign(self, Task* task, int machine) noexcept nogil:
        cdef const Tables* shop = &self.shop.tables
        if nominal_time(shop, &shop.operations[task.operation], machine) < INFINITY:
            task.machine = machine


cdef void carry(const Operation* operations, Task* tasks, int source, int target) noexcept nogil:
    """Move an operation to a place, with those of its job that it would otherwise pass."""
    cdef int job = operations[tasks[source].operation].job
    cdef int way = 1 if target > source else -1, at, next = target
    while next != source - way:
        at, next = next, next - way
        if operations[tasks[at].operation].job == job:
            while at != target:
                tasks[at], tasks[at + way] = tasks[at + way], tasks[at]
                at += way
            target -= way
