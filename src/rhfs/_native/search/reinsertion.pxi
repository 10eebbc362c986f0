# Take a few jobs out of a timed plan, and book them again into the gaps that the others leave.
# It needs tied_bookings.pxi.
#
# Nothing else is delayed by that, so it gains far more often than a move that pushes work aside.

cdef enum:
    MOST_REINSERTED = 8  # Jobs.


cdef struct Placed:
    # An operation of the current plan, with the times of its load.
    double key  # What the plan is sorted by: its start, or when a crew begins its setup.
    double set_up, start, end, ready, length
    int machine, member, position
    int first  # Of its batch.
    bint has_mates
    int waits_for  # The operation that has made it start no sooner, or NONE.
    unsigned long long move  # The last that has taken it.


@cython.final
cdef class Reinsertion:
    cdef TiedBookings book
    cdef const Tables* shop
    cdef const Placed* placed
    cdef int[::1] taken_from  # [job]: the first operation that is taken out, if any is.
    cdef int[::1] booking_of  # [operation]: that of the batch which it is the first of.
    cdef int[MOST_REINSERTED] jobs
    cdef int count

    def __init__(self, Shop shop):
        self.book, self.shop = TiedBookings(shop), &shop.tables
        self.taken_from = shop.work.first_operations[1:].copy()
        self.booking_of = allocate(shop.operations, np.intc)

    cdef void take(self, int operation) noexcept nogil:
        """Its job, from there on. The jobs are booked in the order in which they were taken."""
        cdef int job = self.shop.operations[operation].job
        while is_tied(self.shop, operation):
            operation -= 1
        if self.taken_from[job] == self.shop.first_operation[job + 1]:
            if self.count == MOST_REINSERTED:
                return
            self.jobs[self.count], self.count = job, self.count + 1
        self.taken_from[job] = min(self.taken_from[job], operation)

    cdef void rebook(self, const Task* tasks, Task* trial) noexcept nogil:
        cdef const Tables* shop = self.shop
        cdef int position, operation, index, at, job
        cdef Request* requests
        self.book.undo_to(self.book.fixed)
        for position in range(self.book.base.operations):
            operation = tasks[position].operation
            if tasks[position].machine >= 0:
                self.booking_of[operation] = NONE
            if operation < self.taken_from[shop.operations[operation].job]:
                self.keep(operation)
        self.book.concluded = self.book.count
        for index in range(self.count):
            job = self.jobs[index]
            self.resume(job, self.taken_from[job])
            self.taken_from[job] = shop.first_operation[job + 1]
            while self.book.jobs[job].next < shop.first_operation[job + 1]:
                requests = self.book.prepare(job)
                for at in range(self.book.tied):
                    requests[at].machine = self.placed[requests[at].operation].machine
                self.book.book_tied()
                self.book.conclude()
                self.book.arrived = 0
        self.count = 0
        self.book.write_plan(trial)

    cdef inline void keep(self, int operation) noexcept nogil:
        """Book it just where it is."""
        cdef const Operation* own = &self.shop.operations[operation]
        cdef const Placed* placed = &self.placed[operation]
        cdef Booking* offer = &self.book.offer
        cdef const Booking* bookings = self.book.bookings
        if self.booking_of[placed.first] == NONE:
            self.booking_of[placed.first] = offer.leader = self.book.count
            offer.begin, offer.set_up, offer.member = placed.key, placed.set_up, placed.member
            offer.start, offer.end, offer.ready = placed.start, placed.end, placed.ready
            offer.length, offer.room = placed.length, self.book.rules.capacity[own.stage]
            offer.setups, offer.factor = own.setups, placed.length / own.time if own.time else 1
            offer.factor = min(offer.factor, <float>1)
            offer.number = self.shop.stage[own.stage].first_machine + placed.machine
            offer.before = self.book.last[offer.number]
            while bookings[offer.before].start > offer.start:
                offer.before = bookings[offer.before].before
            if offer.member != NONE:
                offer.crew_before = self.book.last[self.shop.machines + offer.member]
                while bookings[offer.crew_before].begin > offer.begin:
                    offer.crew_before = bookings[offer.crew_before].crew_before
        else:
            offer[0], offer.member = bookings[self.booking_of[placed.first]], NONE
        offer.operation = operation
        offer.room -= self.book.rules.size[own.job]
        self.book.accept()

    cdef inline void resume(self, int job, int operation) noexcept nogil:
        cdef const Tables* shop = self.shop
        cdef JobState* state = &self.book.jobs[job]
        cdef int index, part
        state.next, state.ready = operation, shop.release[job]
        if operation > shop.first_operation[job]:
            state.ready = self.placed[operation - 1].end + shop.operations[operation - 1].wait
            return
        for index in range(self.book.rules.first_part[job], self.book.rules.first_part[job + 1]):
            part = self.book.rules.parts[index]
            state.ready = max(
                state.ready, self.placed[shop.first_operation[part + 1] - 1].end + shop.tail[part]
            )
