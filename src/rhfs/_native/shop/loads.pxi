# A plan of a coupled shop as a graph.
# It needs couplings.pxi.
#
# A load is what a machine runs at one time: a batch, or a single operation. Each load is an event,
# numbered 2 * load + 1. A crew may do an anticipatory setup long before the job arrives, and other
# setups in between. Such a setup is an event of its own, numbered 2 * load.

cdef struct Load:
    double setup, time  # With learning.
    double earliest, hold  # The least beginning of its setup, and the least start.
    double begin, set_up, start, end  # Infinite until they have been timed.
    double room
    int first  # Operation. The others follow through `next_member`.
    int last  # The highest of them. If their families differ, the next setup is from its family.
    int stage, number
    int before, after  # On its machine.
    int crew, crew_before, crew_after, member
    int frees  # Where it keeps when each member of its crew is free after it.
    int done  # Its learning position, but for locks.
    int lock, least_lock  # The first that lies after it.
    int position[2]  # Of its events, in the order in which they were first timed.
    int episode, pushes
    bint split


cdef class Loads:
    cdef char apart[ALIGNMENT]
    cdef Shop base
    cdef const Tables* shop
    cdef const Couplings* rules
    cdef list memory
    cdef Load* loads
    cdef int count
    cdef int* load_of  # [operation]; NONE if the plan leaves it out.
    cdef int* next_member
    cdef int* last  # The latest load of each machine, and of each crew at its first member.
    cdef int* done
    cdef int* successors

    def __init__(self, Shop shop):
        cdef Py_ssize_t size = shop.operations
        self.base, self.shop, self.memory = shop, &shop.tables, []
        self.rules = shop.tables.couplings
        self.loads = <Load*>claim(self.memory, size * sizeof(Load))
        self.load_of = self.ints(size)
        self.next_member = self.ints(size)
        self.last = self.ints(self.shop.machines + self.rules.members)
        self.done = self.ints(self.shop.counters)
        self.successors = self.ints(size + self.rules.pairs + 2)

    cdef int* ints(self, Py_ssize_t count) except NULL:
        return <int*>claim(self.memory, count * sizeof(int))

    cdef void form(self, const Task* tasks, int size) noexcept nogil:
        cdef const Tables* shop = self.shop
        cdef int position, number, operation, index
        cdef Load* load
        memset(self.last, 0xFF, (shop.machines + self.rules.members) * sizeof(int))
        memcpy(self.done, shop.done, shop.counters * sizeof(int))
        if size < self.base.operations:
            memset(self.load_of, 0xFF, self.base.operations * sizeof(int))
        self.count = 0
        for position in range(size):
            operation = tasks[position].operation
            number = shop.stage[shop.operations[operation].stage].first_machine
            number += machine_of(tasks[position])
            index = self.last[number]
            if tasks[position].machine < 0 and index != NONE and self.admits(index, operation):
                load = &self.loads[index]
                self.next_member[operation] = self.next_member[load.first]
                self.next_member[load.first], load.last = operation, max(operation, load.last)
            else:
                index, self.next_member[operation] = self.open(number, operation), NONE
                load = &self.loads[index]
            self.load_of[operation] = index
            load.room -= self.rules.size[shop.operations[operation].job]
            self.allow_for(load, operation, self.state_before(load), load.done)
        if self.rules.members:
            self.link_crews()

    cdef inline bint admits(self, int index, int operation) noexcept nogil:
        """A batch that took no time could not be told from several."""
        cdef const Load* load = &self.loads[index]
        return (
            self.rules.kind[operation] == self.rules.kind[load.first] and load.time > 0
            and self.rules.capacity[load.stage] > 0
            and self.rules.size[self.shop.operations[operation].job] <= load.room
        )

    cdef inline int open(self, int number, int operation) noexcept nogil:
        cdef const Operation* own = &self.shop.operations[operation]
        cdef int counter = own.counter + number - self.shop.stage[own.stage].first_machine
        cdef Load* load = &self.loads[self.count]
        load.setup = load.time = load.earliest = load.hold = 0
        load.set_up = load.end = INFINITY
        load.room, load.first, load.last = self.rules.capacity[own.stage], operation, operation
        load.stage, load.number = own.stage, number
        load.before, load.done = self.last[number], self.done[counter]
        load.after = load.crew = load.crew_before = load.crew_after = NONE
        load.position[0] = load.position[1] = NONE
        load.lock = load.least_lock = load.episode = load.split = 0
        if load.before != NONE:
            self.loads[load.before].after = self.count
        self.last[number] = self.count
        self.done[counter] += 1
        self.count += 1
        return self.count - 1

    cdef inline Station state_before(self, const Load* load) noexcept nogil:
        if load.before == NONE:
            return self.shop.stations[load.number]
        return self.state_after(&self.loads[load.before])

    cdef inline Station state_after(self, const Load* load) noexcept nogil:
        cdef const SetupIndex* setups = &self.shop.operations[load.last].setups
        return Station(load.end, setups.row, setups.tag)

    cdef inline void allow_for(
        self, Load* load, int operation, Station station, int done
    ) noexcept nogil:
        """A load has the longest setup and the longest time of its members."""
        cdef const Tables* shop = self.shop
        cdef const Operation* own = &shop.operations[operation]
        cdef double factor = shop.factors[own.curve + done]
        cdef int machine = load.number - shop.stage[own.stage].first_machine
        cdef double setup = setup_after(shop, station.tag, station.row, own.setups)
        load.setup = max(load.setup, factor * setup)
        load.time = max(load.time, factor * nominal_time(shop, own, machine))

    cdef void link_crews(self) noexcept nogil:
        """Behind a lock, even a load that needs no setup now may need one."""
        cdef int index, crew, frees = 0
        cdef int* last
        cdef Load* load
        for index in range(self.count):
            load = &self.loads[index]
            crew = self.rules.crew[load.stage]
            if crew != NONE and (load.setup or self.shop.stage[load.stage].options & LOCKS):
                last = self.last + self.shop.machines + self.rules.first_member[crew]
                load.crew, load.crew_before, load.frees = crew, last[0], frees
                load.split = self.shop.options & ANTICIPATORY != 0
                if last[0] != NONE:
                    self.loads[last[0]].crew_after = index
                last[0] = index
                frees += 1

    cdef inline double ready_of(self, const Load* load) noexcept nogil:
        """When its last member is. That is infinite until all before them have been timed."""
        cdef const Tables* shop = self.shop
        cdef double end, ready = 0
        cdef int job, part, index, operation = load.first
        while operation != NONE:
            job = shop.operations[operation].job
            if operation > shop.first_operation[job]:
                index = self.load_of[operation - 1]
                end = self.loads[index].end if index != NONE else 0
                ready = max(ready, end + shop.operations[operation - 1].wait)
            else:
                ready = max(ready, shop.release[job])
                for index in range(self.rules.first_part[job], self.rules.first_part[job + 1]):
                    part = self.rules.parts[index]
                    ready = max(ready, self.end_of(part) + shop.tail[part])
            operation = self.next_member[operation]
        return ready

    cdef inline double end_of(self, int job) noexcept nogil:
        """Of its last operation."""
        cdef const int* first = self.shop.first_operation + job
        if first[0] == first[1] or self.load_of[first[1] - 1] == NONE:
            return 0
        return self.loads[self.load_of[first[1] - 1]].end

    cdef inline int setup_event(self, int index) noexcept nogil:
        return 2 * index + 1 - self.loads[index].split

    cdef inline bint can_run(self, int event) noexcept nogil:
        cdef const Load* load = &self.loads[event >> 1]
        if load.split and event & 1:
            return load.set_up < INFINITY and self.ready_of(load) < INFINITY
        return (
            (load.before == NONE or self.loads[load.before].end < INFINITY)
            and (load.crew_before == NONE or self.loads[load.crew_before].set_up < INFINITY)
            and (load.split or self.ready_of(load) < INFINITY)
        )

    cdef int list_successors(self, int event) noexcept nogil:
        """Put the events that wait for this one into `successors`, and return their number."""
        cdef const Tables* shop = self.shop
        cdef const Load* load = &self.loads[event >> 1]
        cdef int job, index, count = 0, operation = load.first
        if load.crew_after != NONE and event == self.setup_event(event >> 1):
            self.successors[0], count = self.setup_event(load.crew_after), 1
        if not event & 1:
            self.successors[count] = event + 1
            return count + 1
        if load.after != NONE:
            self.successors[count], count = self.setup_event(load.after), count + 1
        while operation != NONE:
            job = shop.operations[operation].job
            if operation + 1 < shop.first_operation[job + 1]:
                count = self.list_operation(operation + 1, count)
            else:
                for index in range(self.rules.first_whole[job], self.rules.first_whole[job + 1]):
                    count = self.list_operation(
                        shop.first_operation[self.rules.wholes[index]], count
                    )
            operation = self.next_member[operation]
        return count

    cdef inline int list_operation(self, int operation, int count) noexcept nogil:
        self.successors[count] = 2 * self.load_of[operation] + 1
        return count + (self.load_of[operation] != NONE)
