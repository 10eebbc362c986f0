# A plan without setups as a graph of job and machine arcs, with each operation's head and tail.
# It needs plan.pxi.
#
# It keeps a topological order. A move changes only the heads behind it and the tails before it.

cdef struct Vertex:
    real time, end, tail  # The tail includes its own time.
    int job_before, job_after, before, after  # A missing one is the vertex past the last.
    int machine  # Through the whole shop.
    int position


@cython.final
cdef class Graph:
    cdef char apart[ALIGNMENT]
    cdef const Tables* shop
    cdef list memory
    cdef Vertex* vertices
    cdef int size
    cdef int* order
    cdef int* first  # [machine]
    cdef int* carried
    cdef uint8_t* marked
    cdef real makespan

    def __init__(self, Shop shop):
        self.shop, self.size, self.memory = &shop.tables, shop.operations, []
        self.vertices = <Vertex*>claim(self.memory, (self.size + 1) * sizeof(Vertex))
        self.order = <int*>claim(self.memory, self.size * sizeof(int))
        self.carried = <int*>claim(self.memory, self.size * sizeof(int))
        self.first = <int*>claim(self.memory, shop.tables.machines * sizeof(int))
        self.marked = <uint8_t*>claim(self.memory, self.size + 1)

    cdef void read(self, const Task* tasks) noexcept nogil:
        cdef const Tables* shop = self.shop
        cdef const Operation* own
        cdef Vertex* vertex
        cdef int position, index, none = self.size
        for index in range(shop.machines):
            self.first[index] = none
        for position in range(self.size - 1, -1, -1):
            index = self.order[position] = tasks[position].operation
            vertex, own = &self.vertices[index], &shop.operations[index]
            vertex.job_before = index - 1 if index > shop.first_operation[own.job] else none
            vertex.job_after = index + 1 if index + 1 < shop.first_operation[own.job + 1] else none
            vertex.position = position
            self.link(index, shop.stage[own.stage].first_machine + tasks[position].machine, none)
        self.retime(0, self.size - 1)

    cdef void write(self, Task* tasks) noexcept nogil:
        cdef int position, index
        for position in range(self.size):
            index = self.order[position]
            tasks[position] = Task(index, self.vertices[index].machine - self.first_machine(index))

    cdef inline int first_machine(self, int index) noexcept nogil:
        return self.shop.stage[self.shop.operations[index].stage].first_machine

    cdef inline real time_on(self, int index, int machine) noexcept nogil:
        machine -= self.first_machine(index)
        return nominal_time(self.shop, &self.shop.operations[index], machine)

    cdef inline bint may_lead(self, int one, int other) noexcept nogil:
        """False only if there is no path from one to the other."""
        cdef const Vertex* a = &self.vertices[one]
        cdef const Vertex* b = &self.vertices[other]
        if one == self.size or other == self.size or a.position > b.position:
            return False
        return one == other or a.end + b.time <= b.end and a.time + b.tail <= a.tail

    cdef void link(self, int index, int machine, int before) noexcept nogil:
        cdef Vertex* vertex = &self.vertices[index]
        cdef int* slot = &self.vertices[before].after
        if before == self.size:
            slot = &self.first[machine]
        vertex.machine, vertex.time = machine, self.time_on(index, machine)
        vertex.before, vertex.after = before, slot[0]
        slot[0] = self.vertices[vertex.after].before = index

    cdef void move(self, int index, int machine, int before) noexcept nogil:
        """Put it on the machine, just after another. That must not close a cycle."""
        cdef Vertex* vertices = self.vertices
        cdef Vertex* vertex = &vertices[index]
        cdef int low = vertex.position, high = low
        if vertex.before == self.size:
            self.first[vertex.machine] = vertex.after
        vertices[vertex.before].after, vertices[vertex.after].before = vertex.after, vertex.before
        self.link(index, machine, before)
        if before != self.size and vertices[before].position > high:
            high = vertices[before].position
            self.reorder(low, high, 1)
        elif vertex.after != self.size and vertices[vertex.after].position < low:
            low = vertices[vertex.after].position
            self.reorder(high, low, -1)
        self.retime(low, high)

    cdef void reorder(self, int source, int target, int way) noexcept nogil:
        """Carry the vertex at one position past another, with all between that depend on it."""
        cdef const Vertex* vertex
        cdef int step, index, count = 0, position = source
        for step in range((target - source) * way + 1):
            index = self.order[source + step * way]
            vertex = &self.vertices[index]
            if way > 0:
                self.marked[index] = self.marked[vertex.job_before] | self.marked[vertex.before]
            else:
                self.marked[index] = self.marked[vertex.job_after] | self.marked[vertex.after]
            if self.marked[index] or not step:
                self.marked[index], self.carried[count], count = True, index, count + 1
            else:
                self.order[position], self.vertices[index].position = index, position
                position += way
        for step in range(count):
            index = self.order[position] = self.carried[step]
            self.marked[index], self.vertices[index].position = False, position
            position += way

    cdef void retime(self, int low, int high) noexcept nogil:
        cdef Vertex* vertices = self.vertices
        cdef const int* order = self.order
        cdef Vertex* vertex
        cdef int position, job
        for position in range(low, self.size):
            vertex = &vertices[order[position]]
            vertex.end = vertex.time + max(
                vertices[vertex.job_before].end, vertices[vertex.before].end
            )
        for position in range(high, -1, -1):
            vertex = &vertices[order[position]]
            vertex.tail = vertex.time + max(
                vertices[vertex.job_after].tail, vertices[vertex.after].tail
            )
        self.makespan = 0
        for job in range(self.shop.jobs):
            self.makespan = max(self.makespan, vertices[self.shop.first_operation[job + 1] - 1].end)

    cdef int critical_path(self, int* path, uint64_t* stream) noexcept nogil:
        """Write a random one from its end, and return its length."""
        cdef const Vertex* vertices = self.vertices
        cdef int job, index = 0, ties = 0, count = 0, by_job, by_machine
        for job in range(self.shop.jobs):
            if vertices[self.shop.first_operation[job + 1] - 1].end == self.makespan:
                ties += 1
                index = index if below(stream, ties) else self.shop.first_operation[job + 1] - 1
        while index != self.size:
            path[count], count = index, count + 1
            by_job, by_machine = vertices[index].job_before, vertices[index].before
            index = by_job if vertices[by_job].end > vertices[by_machine].end else by_machine
            if vertices[by_job].end == vertices[by_machine].end and chance(stream, 0.5):
                index = by_job
        return count
