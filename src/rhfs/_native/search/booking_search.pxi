# Tuning of a dispatch rule for a coupled shop. A state is a plan, with its rows laid end to end.
# It needs coupled_timer.pxi, rule_search.pxi and booking_dispatch.pxi.
#
# As in rule_search.pxi, a growing part of the best timetable is kept later on.

cdef enum:
    MOST_RETIMED = 50_000  # Operations.

cdef double MOST_BOOKINGS_KEPT = 0.8


@cython.final
cdef class BookingChain(Chain):
    cdef BookingDispatcher dispatcher
    cdef TiedBookings leading  # The best timetable. The dispatcher's is the same up to `kept`.
    cdef CoupledTimer timer  # None where it takes long, and would change little.
    cdef Tuner tuner
    cdef int kept

    def __init__(
        self, Shop shop, Setting setting, state, Workload workload, Keyings keyings, starts, spread,
        int remembered,
    ):
        self.dispatcher = BookingDispatcher(shop, workload, keyings)
        self.leading, self.tuner = TiedBookings(shop), Tuner(starts, spread, remembered)
        self.kept = self.leading.fixed
        if shop.tables.options & (LEARNING | LOCKS | CALENDARS) or shop.operations < MOST_RETIMED:
            self.timer = CoupledTimer(shop)
        super().__init__(shop, setting, state, SCALAR_EVALUATIONS)

    def pool(self, list chains):
        pool_tuners([(<BookingChain?>each).tuner for each in chains])

    cdef void step(self, double progress) noexcept nogil:
        if progress > WHOLE_PLANS and self.best_cost < INFINITY:
            self.keep_share(MOST_BOOKINGS_KEPT * (progress - WHOLE_PLANS) / (1 - WHOLE_PLANS))
        cdef const float* rule = self.tuner.propose(&self.stream, progress)
        cdef Point point = self.dispatcher.simulate(rule, self.kept)
        if self.wanted(point):
            self.dispatcher.book.write_plan(<Task*>&self.current[0])
            if self.timer is not None:
                point = self.timer.rate(<Task*>&self.current[0])
                point = fined(self.timer.shop, point, self.timer.excess)
            if self.cost_of(point) < self.best_cost:
                self.leading.copy(self.dispatcher.book)
            self.keep(point, &self.current[0])
        self.tuner.learn(self.cost_of(point))

    cdef void follow(self, Chain leader) noexcept nogil:
        Chain.follow(self, leader)
        self.tuner.follow((<BookingChain>leader).tuner)
        self.leading.copy((<BookingChain>leader).leading)
        self.dispatcher.book.copy(self.leading)
        self.kept = (<BookingChain>leader).kept

    cdef void keep_share(self, double share) noexcept nogil:
        """In steps of a hundredth, since each takes a copy."""
        cdef int size = self.shop.operations
        cdef int kept = self.leading.fixed + <int>(size * floor(100 * share) / 100)
        cdef const Booking* bookings = self.leading.bookings
        while kept > self.kept and is_tied(self.leading.shop, bookings[kept].operation):
            kept -= 1
        if kept > self.kept:
            self.kept = kept
            self.dispatcher.book.copy(self.leading)
