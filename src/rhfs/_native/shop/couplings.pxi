# Batches, maximum waits, assemblies and crews as native tables, and what both the timer and the
# bookings of a coupled shop ask of them.
# It needs plan.pxi.
#
# A plan of such a shop lists the operations in the order in which machines and crews take them.
# One whose machine is given as ~machine joins the batch before it there, if that admits it.

# Times that fit a maximum wait exactly may have been rounded to floats, each on its own.
cdef double WAIT_ERROR = 0 if sizeof(real) == 8 else 2e-7


cdef struct Span:
    double begin
    double end


cdef struct Couplings:
    # See `rhfs.model.couplings`. A list by job, crew or member begins at its `first_`.
    const double* max_wait
    const double* latest
    const double* size
    const double* capacity
    const int* kind
    const int* crew
    const int* first_part
    const int* parts
    const int* first_whole
    const int* wholes  # The jobs that come after one.
    const int* first_member
    const int* first_booked
    const Span* booked
    int members
    int largest_crew
    int pairs
    double slack  # Of the calendars.
    double fine  # For each unit of excess. It outweighs all that the objective could gain.


cdef const Couplings* couplings_of(work, Calendars keeper) except NULL:
    arrays = {name: <size_t>keeper.held(each) for name, each in lay_out_couplings(work).items()}
    cdef Couplings* laid = <Couplings*>keeper.held(np.zeros(sizeof(Couplings) // 8 + 1))
    cdef size_t[::1] addresses = np.array(list(arrays.values()), np.uintp)
    memcpy(laid, &addresses[0], len(arrays) * sizeof(size_t))
    sizes, terms = work.couplings.crew_size, work.criterion
    laid.members, laid.largest_crew = sizes.sum(), sizes.max(initial=0)
    laid.pairs = len(work.couplings.after)
    laid.slack = 2 * max([each.slack for each in work.calendars if each], default=0)
    rate = terms.total_tardiness + terms.flow_time + terms.late_jobs
    laid.fine = 1e4 * (1 + terms.max_lateness + rate * work.weight.sum())
    return laid


cdef inline int machine_of(Task task) noexcept nogil:
    return max(task.machine, ~task.machine)


cdef inline bint is_tied(const Tables* shop, int operation) noexcept nogil:
    """Whether a maximum wait ties it to the operation before it."""
    if operation == shop.first_operation[shop.operations[operation].job]:
        return False
    return shop.couplings.max_wait[operation - 1] < INFINITY


cdef inline double beyond(const Tables* shop, double time, double end, double wait) noexcept nogil:
    """By how much a time is more than a wait after an end; 0 if that is only rounding."""
    cdef double over = time - end - wait
    cdef double error = DOUBLE_ERROR / 2.2 * fabs(time) + shop.couplings.slack
    return over if over > error and over > error + WAIT_ERROR * fabs(wait) else 0


cdef inline Point fined(const Tables* shop, Point point, double excess) noexcept nogil:
    cdef double fine = shop.couplings.fine * (1 + excess) if excess else 0
    return Point(point.makespan + fine, point.criterion + fine)


cdef inline const Calendar* calendar_at(const Tables* shop, int number) noexcept nogil:
    return shop.stage[0].calendars[number]


cdef inline Span setup_from(const Calendar* calendar, double begin, double setup) noexcept nogil:
    if not calendar:
        return Span(begin, begin + setup)
    cdef double slack = slack_at(calendar, begin, DOUBLE_ERROR)
    cdef Spot spot = find(calendar, &calendar.by_time, begin + slack)
    begin = max(begin, stretch_of(calendar, spot).opens)
    return Span(begin, after(calendar, &spot, begin, setup, slack))


cdef inline double setup_until(const Calendar* calendar, double end, double setup) noexcept nogil:
    """The latest beginning of a setup that ends by then."""
    if not (calendar and setup):
        return end - setup
    return moment(calendar, worked(calendar, end) - setup, slack_at(calendar, end, DOUBLE_ERROR))


cdef inline Span processing_from(
    const Calendar* calendar, bint unbroken, double start, double time
) noexcept nogil:
    cdef Window window
    cdef Slot slot
    if not calendar:
        return Span(start, start + time)
    slot = slot_within(
        calendar, unbroken, start, start, 0, time, start + time, DOUBLE_ERROR, &window
    )
    return Span(start if slot.plain else slot.start, slot.end)


cdef inline double start_to_last_until(
    const Calendar* calendar, bint unbroken, double end, double time
) noexcept nogil:
    """A start from which processing ends no sooner than `end`.

    If the machine is closed then, the operation waits for it to open. It could pause just before
    its end instead, but nobody would call that keeping a maximum wait.
    """
    if not calendar or unbroken or end <= 0:
        return end - time
    cdef double slack = slack_at(calendar, end, DOUBLE_ERROR)
    cdef double opens = opening(calendar, end - 2 * slack, 0)
    return opens if opens > end - 2 * slack else setup_until(calendar, end, time)
