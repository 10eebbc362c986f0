# One thread's sweeps over a whole plan.
# It needs chain.pxi, exits.pxi and sweep.pxi.

cdef enum:
    SWEEPS_TO_SCATTER = 16  # The nodes are then laid in order, unless an `Undo` knows their places.


@cython.final
cdef class LocalSearchChain(Chain):
    """A state is a plan, with its rows laid end to end."""

    cdef Sweeping sweeping
    cdef Sweeper sweeper
    cdef Exits exits
    cdef Markup markup
    cdef Undo undo

    def __init__(self, Shop shop, Setting setting, Sweeping sweeping, state):
        super().__init__(shop, setting, state, SCALAR_EVALUATIONS)
        self.sweeper = Sweeper(shop, shop.operations, sweeping.noise, self.stream)
        self.sweeping, self.exits = sweeping, Exits(shop, setting.weights)
        self.undo = Undo(shop.operations if shop.tables.options & BREAKS else 1)

    def charge_for(self, OldOrder old, double aim):
        """Put a price on change, and aim at so many changes by the end.

        Machines then no longer trade all that they have left.
        """
        cdef Sweeper sweeper = self.sweeper
        self.old, sweeper.old, self.markup = old, old, Markup(FIRST_MARKUP, NONE, aim)
        sweeper.paired[0] = sweeper.paired[1]

    cdef void step(self, double progress) noexcept nogil:
        cdef const Tables* shop = &self.shop.tables
        self.sweeper.set_width(width_at(self.sweeping, progress))
        if self.old is not None:
            self.sweeper.price = self.old.price * self.markup.factor
        if self.evaluations:
            self.exits.find(self.sweeper)
            self.sweeper.fronts[:] = self.sweeper.size
            self.sweeper.find_tails(0, self.sweeper.size)
        else:
            self.sweeper.take_plan(<const Task*>&self.current[0])
            self.sweeper.link_jobs()
        fresh_timer(shop, self.sweeper.timer_memory)
        self.sweeper.run(self.evaluations and not self.undo.happened)
        if self.sweeper.sweep >= SWEEPS_TO_SCATTER and not shop.options & BREAKS:
            self.sweeper.lay_in_order()
        cdef Point point = measure_timer(shop, self.sweeper.timer)
        if self.old is not None:
            self.charge = self.old.charge(self.sweeper.changes)
            steer_markup(&self.markup, self.sweeper.changes, progress)
        if shop.options & BREAKS:
            self.undo.judge(self.sweeper.nodes, &self.sweeper.order[0], self.cost_of(point))
        if not self.undo.happened and self.wanted(point):
            self.sweeper.write_plan(<Task*>&self.current[0])
            self.keep(point, &self.current[0])
