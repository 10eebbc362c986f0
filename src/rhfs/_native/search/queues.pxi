# The operations that wait for machines, ranked for a dispatch rule. The lowest key goes first:
#
#     key = rank + haste * max(0, latest - now) + patience * max(0, ready - now)
#
# A stage's machines share one queue. But where a machine is barred from much of its stage's work,
# each has its own, and an operation has an entry in that of every machine that can run it.
#
# Entries of one queue that share their setups form a group. Each group is represented by its best
# entry, so a choice scans the groups in lanes and then only one group, however long the queue is.
# It needs placement.pxi and floats.pxi.

from libc.math cimport log

cdef enum:
    CROWD = 16  # A larger group is no more attractive than this.


cdef struct Entry:
    real rank
    real latest  # The start from which it expects to be late.
    real ready
    int operation
    int next  # Entry of its group.


cdef struct Group:
    int first  # Entry.
    int size
    int slot
    int queue


cdef struct Queue:
    int stage
    int first_machine  # Within that stage.
    int machines
    int first_slot  # Each group that has an entry takes one of the queue's slots.
    int first_call  # Where the dispatcher keeps its machines' times.
    int size  # The slots in use.


@cython.final
cdef class Queues:
    cdef char apart[ALIGNMENT]
    cdef const Tables* shop
    cdef uint8_t[::1] entry_memory
    cdef int[:, ::1] group_memory, queue_memory
    cdef Entry* entries
    cdef Group* groups
    cdef Queue* queues
    cdef unsigned turn
    # [slot]: each group's number, its best entry, and where to find its setups.
    cdef int[::1] group
    cdef real[::1] rank, latest, ready, tag
    cdef lane_int[::1] column, initial
    cdef real[::1] keys, setups  # From a queue's first slot on, of the last `rate_groups`.
    cdef real now, haste, patience
    cdef real[CROWD + 1] bonus  # Off the key of a group of each size.

    def __init__(self, Shop shop, queues, queue_of_group, int entries):
        """`queues` has a row for each `Queue`, and then one with the numbers of slots and calls."""
        self.shop = &shop.tables
        self.entry_memory = allocate(entries * sizeof(Entry), np.uint8)
        self.group_memory = groups = allocate(4 * len(queue_of_group), np.intc).reshape(-1, 4)
        self.queue_memory = own = allocate(queues.size, np.intc).reshape(queues.shape)
        groups[:, 3], own[:] = queue_of_group, queues
        self.entries = <Entry*>&self.entry_memory[0]
        self.groups = <Group*>&self.group_memory[0, 0]
        self.queues = <Queue*>&self.queue_memory[0, 0]
        slots = queues[:, 3]
        self.group, self.column, self.initial = allocate_rows(3, slots.max(), np.intc)
        self.rank, self.latest, self.ready, self.tag = allocate_rows(4, slots.max(), np.float32)
        self.keys, self.setups = allocate_rows(2, np.diff(slots).max(), np.float32)
        # A simulation leaves the queues as it found them: empty.
        self.rank[:] = INFINITY
        self.ready[:] = INFINITY

    cdef void adopt(self, real haste, real patience, double crowding) noexcept nogil:
        cdef int size
        self.haste, self.patience, self.turn = haste, patience, 0
        for size in range(1, CROWD + 1):
            self.bonus[size] = crowding * log(size)

    cdef inline real key_of(self, int index) noexcept nogil:
        cdef const Entry* entry = &self.entries[index]
        return (
            entry.rank
            + self.haste * positive(entry.latest - self.now)
            + self.patience * positive(entry.ready - self.now)
        )

    cdef inline real first_arrival(self, const Queue* queue) noexcept nogil:
        return least(&self.ready[queue.first_slot], queue.size)

    cdef inline const Group* group_at(self, const Queue* queue, int slot) noexcept nogil:
        return &self.groups[self.group[queue.first_slot + slot]]

    cdef void add(self, int index, int number, Entry entry) noexcept nogil:
        """Put an entry in that place, and in the group of that number."""
        cdef Group* group = &self.groups[number]
        cdef Queue* queue = &self.queues[group.queue]
        cdef SetupIndex setups
        if not group.size:
            group.first, group.slot = NONE, queue.first_slot + queue.size
            queue.size += 1
            setups = self.shop.operations[entry.operation].setups
            self.group[group.slot], self.tag[group.slot] = number, setups.tag
            self.column[group.slot], self.initial[group.slot] = setups.column, setups.initial
        entry.next, group.first = group.first, index
        self.entries[index] = entry
        group.size += 1
        self.elect(group)

    cdef void remove(self, int index, int number) noexcept nogil:
        cdef Group* group = &self.groups[number]
        cdef Queue* queue = &self.queues[group.queue]
        cdef int* link = &group.first
        while link[0] != index:
            link = &self.entries[link[0]].next
        link[0] = self.entries[index].next
        group.size -= 1
        if group.size:
            self.elect(group)
            return
        queue.size -= 1
        cdef int slot = group.slot, last = queue.first_slot + queue.size
        self.group[slot] = self.group[last]
        self.groups[self.group[slot]].slot = slot
        self.rank[slot], self.rank[last] = self.rank[last], INFINITY
        self.ready[slot], self.ready[last] = self.ready[last], INFINITY
        self.latest[slot], self.tag[slot] = self.latest[last], self.tag[last]
        self.column[slot], self.initial[slot] = self.column[last], self.initial[last]

    cdef void elect(self, const Group* group) noexcept nogil:
        """Let the entry that is best now stand for its group."""
        cdef int index = group.first, best = index
        cdef real key, lowest = INFINITY
        while index != NONE and group.size > 1:
            key = self.key_of(index)
            best = index if key < lowest else best
            lowest = min(lowest, key)
            index = self.entries[index].next
        self.rank[group.slot] = self.entries[best].rank - self.bonus_of(group)
        self.latest[group.slot] = self.entries[best].latest
        self.ready[group.slot] = self.entries[best].ready

    cdef inline real bonus_of(self, const Group* group) noexcept nogil:
        return self.bonus[min(group.size, <int>CROWD)]

    cdef void rate_groups(
        self, const Queue* queue, const Station* station, real price
    ) noexcept nogil:
        """Set `setups` to what each group's setup costs at that price, and add it in `keys`."""
        cdef vreal now = splat(self.now), zero = splat(0), setup = zero
        cdef vint offset
        cdef int vector, first = queue.first_slot
        # Keys change with time, so the groups take turns to choose their best entry afresh.
        self.turn += 7919
        self.elect(self.group_at(queue, self.turn % queue.size))
        for vector in range(vectors_for(queue.size)):
            if self.shop.previous_stride and self.shop.next_stride:  # Else no order spares a setup.
                offset = vselect_int(
                    vequal((<vreal*>&self.tag[first])[vector], splat(station.tag)),
                    (<vint*>&self.column[first])[vector] + splat_int(station.row),
                    (<vint*>&self.initial[first])[vector],
                )
                setup = splat(price) * setups_at(self.shop, self.shop.options, 0, &offset)
            (<vreal*>&self.setups[0])[vector] = setup
            (<vreal*>&self.keys[0])[vector] = (
                (<vreal*>&self.rank[first])[vector]
                + splat(self.haste) * vmax((<vreal*>&self.latest[first])[vector] - now, zero)
                + splat(self.patience) * vmax((<vreal*>&self.ready[first])[vector] - now, zero)
                + setup
            )
