# The price on change in a replan. An operation has changed if it is on another machine than in the
# old plan, or follows another operation there.
# It needs couplings.pxi.

from libc.math cimport sqrt

cdef double STEEP = 1e4  # So many prices for each change beyond the most that are allowed.
cdef double FIRST_MARKUP = 300, MOST_MARKUP = 1e4, MARKUP_STEP = 1.3


cdef struct Markup:
    # A sweep's soft maxima promise gains that few moves keep, so a move must pay many prices.
    double factor
    int first_changes  # NONE until the first sweep.
    double aim  # The changes by the end.


cdef void steer_markup(Markup* markup, int changes, double progress) noexcept nogil:
    """After each sweep, raise it if there are more changes than are due by then."""
    if markup.first_changes == NONE:
        markup.first_changes = changes
    cdef double due = markup.first_changes + (markup.aim - markup.first_changes) * sqrt(progress)
    markup.factor *= MARKUP_STEP if changes > due else 1 / MARKUP_STEP
    markup.factor = min(max(markup.factor, 1.0), MOST_MARKUP)


@cython.final
cdef class OldOrder:
    """For each operation, its old machine and what ran before it there. Both may be NONE."""

    cdef Shop shop
    cdef const int[::1] machine, before
    cdef double price, most

    def __init__(self, Shop shop, machine, before, double price, double most):
        self.shop, self.machine, self.before = shop, machine, before
        self.price, self.most = price, most

    def changes(self, const int[:, ::1] plan):
        cdef int[::1] last = np.empty(self.shop.tables.machines, np.intc)
        return self.count(<const Task*>&plan[0, 0], &last[0])

    def charge_of(self, plan):
        return self.charge(self.changes(plan))

    cdef inline double charge(self, int changes) noexcept nogil:
        return self.price * (changes + STEEP * max(changes - self.most, 0.0))

    cdef inline bint has_changed(self, Task task, int before) noexcept nogil:
        return self.machine[task.operation] != task.machine or self.before[task.operation] != before

    cdef int count(self, const Task* tasks, int* last) noexcept nogil:
        """`last` is room for a number for each machine."""
        cdef const Tables* shop = &self.shop.tables
        cdef int position, number, changes = 0
        cdef Task task
        for number in range(shop.machines):
            last[number] = NONE
        for position in range(self.shop.operations):
            task = Task(tasks[position].operation, machine_of(tasks[position]))
            number = shop.stage[shop.operations[task.operation].stage].first_machine + task.machine
            changes += self.has_changed(task, last[number])
            last[number] = task.operation
        return changes
