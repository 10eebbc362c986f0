# Booking whole jobs into a timetable, and turning it into a plan.
# It needs bookings.pxi.
#
# Operations that maximum waits tie together are booked at once. Whenever one finds no gap in time,
# the one before it is undone and booked again to end later.

from libc.stdlib cimport qsort

cdef enum:
    # Tries for one maximum wait. One counts many times if the machine was idle, since waiting for
    # it then helps only until the calendars have come round.
    MOST_TRIES = 1000
    IDLE_TRY = 40


cdef struct Sorted:
    double begin, end
    int index


cdef int compare_sorted(const void* one, const void* other) noexcept nogil:
    cdef const Sorted* a = <const Sorted*>one
    cdef const Sorted* b = <const Sorted*>other
    if a.begin != b.begin:
        return -1 if a.begin < b.begin else 1
    return a.index - b.index if a.end == b.end else -1 if a.end < b.end else 1


cdef struct JobState:
    double end  # Of its last operation so far.
    double ready
    int next  # Operation.
    int parts  # That are not complete yet.
    int lock  # The booking that it feeds, or NONE.


@cython.final
cdef class TiedBookings(Bookings):
    cdef JobState* jobs
    cdef Request* requests  # For the operations that are being booked.
    cdef int tied
    cdef int concluded  # The bookings before it are final, and the jobs' states count them.
    cdef int* arrivals  # The jobs that these have let go on.
    cdef int arrived
    cdef double excess
    cdef Sorted* sorted

    def __init__(self, Shop shop):
        super().__init__(shop)
        longest = np.diff(shop.work.first_operations).max()
        self.jobs = <JobState*>claim(self.memory, self.shop.jobs * sizeof(JobState))
        self.requests = <Request*>claim(self.memory, longest * sizeof(Request))
        self.arrivals = <int*>claim(self.memory, self.shop.jobs * sizeof(int))
        self.sorted = <Sorted*>claim(self.memory, shop.operations * sizeof(Sorted))
        self.go_back_to(self.fixed)

    cdef void go_back_to(self, int count) noexcept nogil:
        """Keep only the first bookings, which must not end among tied operations."""
        cdef const Tables* shop = self.shop
        cdef int index, parts, first = shop.machines + self.rules.members
        self.undo_to(count)
        for index in range(shop.jobs):
            parts = self.rules.first_part[index + 1] - self.rules.first_part[index]
            self.jobs[index] = JobState(
                0, shop.release[index], shop.first_operation[index], parts, NONE
            )
        for index in range(shop.lock_count):
            self.bookings[first + index].ready = 0
            if shop.locks[index].feeder != NONE:
                self.jobs[shop.locks[index].feeder].lock = first + index
        self.concluded, self.excess = self.fixed, 0
        while self.concluded < self.count:
            self.arrived = 0
            self.conclude_one()
        self.arrived = 0

    cdef inline bint can_go_on(self, int job) noexcept nogil:
        return not self.jobs[job].parts and self.jobs[job].next < self.shop.first_operation[job + 1]

    cdef inline Request* prepare(self, int job) noexcept nogil:
        """The requests for its next operation and those tied to it. The caller may add wishes."""
        cdef const Tables* shop = self.shop
        cdef int operation = self.jobs[job].next
        cdef double wait = INFINITY
        self.tied = 0
        while not self.tied or wait < INFINITY and operation < shop.first_operation[job + 1]:
            self.requests[self.tied] = Request(
                operation, NONE, False, NONE, self.jobs[job].ready, 0, 0, 0, INFINITY, INFINITY,
                wait, INFINITY, 0, 0,
            )
            wait, operation = self.rules.max_wait[operation], operation + 1
            self.tied += 1
        if wait < INFINITY:  # It runs until a lock.
            self.requests[self.tied - 1].least_end = shop.due[job] - wait
        if self.jobs[job].next == shop.first_operation[job]:
            self.requests[0].deadline = self.rules.latest[job]
        return self.requests

    cdef bint book_tied(self) noexcept nogil:
        """Book what has been prepared. That fails only if it cannot join the batch that it must."""
        cdef const Tables* shop = self.shop
        cdef int first = self.count, at = 0, deepest = 0
        cdef Request* request
        cdef double end = 0, wait
        while at < self.tied:
            request, deepest = &self.requests[at], max(at, deepest)
            if at:
                end = self.bookings[self.count - 1].end
                wait = shop.operations[request.operation - 1].wait
                request.ready, request.deadline = end + wait, end + request.max_wait
                if not shop.options & ANTICIPATORY:
                    request.most_setup = (request.max_wait - wait) * (1 + 1e-6)
            if not self.find_offer(request):
                self.undo_to(first)
                return False
            if at and beyond(shop, self.offer.start, end, request.max_wait):
                if self.tries_again(request, end):
                    self.requests[at - 1].least_end = self.offer.start - request.max_wait
                    self.undo_to(self.count - 1)
                    at -= 1
                else:
                    self.relax(at, first)
                    at = deepest = 0
            elif deepest and not at and beyond(shop, self.offer.start, 0, request.deadline):
                self.relax(deepest, first)  # Holding it back would only break another.
                deepest = 0
            else:
                self.accept()
                at += 1
        return True

    cdef inline bint tries_again(self, Request* request, double end) noexcept nogil:
        """After an offer that is too long after that end."""
        cdef const Booking* offer = &self.offer
        cdef const Booking* before = &self.bookings[offer.before]
        cdef const Operation* own = &self.shop.operations[request.operation]
        cdef double setup = setup_after(self.shop, before.setups.tag, before.setups.row, own.setups)
        cdef bint is_new = offer.leader == self.count
        request.shortest = min(request.shortest, offer.start - end)
        if is_new and setup * offer.factor > request.most_setup:
            request.shortest = request.ready - end + setup * offer.factor
            return False
        cdef bint is_idle = is_new and before.after == NONE and before.end <= request.ready
        request.tries += IDLE_TRY if is_idle and offer.member == NONE else 1
        return request.tries < MOST_TRIES

    cdef void relax(self, int at, int first) noexcept nogil:
        """Begin again, with the shortest wait that a request has had; or next time, with any."""
        cdef Request* request = &self.requests[at]
        request.max_wait = INFINITY if request.relaxations else request.shortest
        request.tries, request.relaxations = 0, request.relaxations + 1
        while at:
            at -= 1
            self.requests[at].least_end = 0
        self.undo_to(first)

    cdef inline void conclude(self) noexcept nogil:
        while self.concluded < self.count:
            self.conclude_one()

    cdef inline void conclude_one(self) noexcept nogil:
        cdef const Tables* shop = self.shop
        cdef const Booking* booking = &self.bookings[self.concluded]
        cdef int operation = booking.operation, job = shop.operations[operation].job
        cdef JobState* state = &self.jobs[job]
        cdef double wait = self.rules.latest[job]
        if operation > shop.first_operation[job]:
            wait = self.rules.max_wait[operation - 1]
        self.excess += beyond(shop, booking.start, state.end, wait)
        state.end, state.next = booking.end, operation + 1
        state.ready = booking.end + shop.operations[operation].wait
        self.concluded += 1
        if state.next == shop.first_operation[job + 1]:
            self.complete(job)
        elif self.rules.max_wait[operation] == INFINITY:
            self.arrivals[self.arrived] = job
            self.arrived += 1

    cdef void complete(self, int job) noexcept nogil:
        cdef double completion = self.jobs[job].end + self.shop.tail[job]
        cdef JobState* whole
        cdef int index
        if self.jobs[job].lock != NONE:
            self.bookings[self.jobs[job].lock].ready = min(completion, self.shop.due[job])
            self.excess += LATE_PRICE * beyond(self.shop, completion, 0, self.shop.due[job])
        for index in range(self.rules.first_whole[job], self.rules.first_whole[job + 1]):
            whole = &self.jobs[self.rules.wholes[index]]
            whole.ready, whole.parts = max(whole.ready, completion), whole.parts - 1
            if not whole.parts:
                self.arrivals[self.arrived] = self.rules.wholes[index]
                self.arrived += 1

    cdef Point measure(self) noexcept nogil:
        """With the fine."""
        cdef Tally tally = no_jobs()
        cdef int job
        for job in range(self.shop.jobs):
            add_job(self.shop, job, self.jobs[job].end + self.shop.tail[job], &tally)
        return fined(self.shop, point_of(self.shop, tally), self.excess)

    cdef void write_plan(self, Task* tasks) noexcept nogil:
        cdef const Tables* shop = self.shop
        cdef const Booking* booking
        cdef int index, machine, size = self.count - self.fixed
        cdef double begin
        for index in range(size):
            booking = &self.bookings[self.bookings[self.fixed + index].leader]
            begin = booking.start
            if booking.member != NONE:  # Other work may have come to spare it that setup.
                begin = max(booking.begin, self.bookings[booking.before].end)
            self.sorted[index] = Sorted(begin, booking.end, self.fixed + index)
        qsort(self.sorted, size, sizeof(Sorted), compare_sorted)
        for index in range(size):
            booking = &self.bookings[self.sorted[index].index]
            machine = booking.number
            machine -= shop.stage[shop.operations[booking.operation].stage].first_machine
            if booking.leader != self.sorted[index].index:
                machine = ~machine
            tasks[index] = Task(booking.operation, machine)


def rebook(Shop shop, const int[:, ::1] wished, const double[:, ::1] times, double loyalty):
    """A plan that keeps the maximum waits, and as far as it can the wishes.

    These are [operation, machine] rows in the order in which to book them, where the machine may
    be -1. By operation, `times` are a least start and a least time. Another machine must end it
    sooner by more than the `loyalty`.
    """
    cdef TiedBookings bookings = TiedBookings(shop)
    cdef const Tables* tables = &shop.tables
    plan_array = np.empty((shop.operations, 2), np.intc)
    cdef int[:, ::1] plan = plan_array
    cdef int[::1] machine = np.asarray(wished)[np.argsort(np.asarray(wished)[:, 0]), 1].copy()
    cdef int row, at, job
    cdef Request* requests
    bookings.loyalty = loyalty
    with nogil:
        while bookings.count < bookings.fixed + shop.operations:  # Again for those that waited.
            for row in range(wished.shape[0]):
                job = tables.operations[wished[row, 0]].job
                while bookings.can_go_on(job) and bookings.jobs[job].next <= wished[row, 0]:
                    requests = bookings.prepare(job)
                    for at in range(bookings.tied):
                        requests[at].machine = machine[requests[at].operation]
                        requests[at].least_start = times[requests[at].operation, 0]
                        requests[at].least_time = times[requests[at].operation, 1]
                    bookings.book_tied()
                    bookings.conclude()
                    bookings.arrived = 0
        bookings.write_plan(<Task*>&plan[0, 0])
    return plan_array
