# Work as native code sees it: typed memoryviews, and plain structs that point into them.

cimport cython
from libc.stdint cimport int32_t, uint8_t

from rhfs._native.shop.vector cimport SHORT_TABLE, SHUFFLES_BYTES, lane_int, load_word, real

from rhfs._native.shop.layout import lay_out_factors, lay_out_setups, lay_out_times, lay_out_waits

cdef enum:
    # Two cache lines, since CPUs fetch them in pairs. It is a multiple of every vector's size.
    ALIGNMENT = 128


cdef Py_ssize_t padded(Py_ssize_t size) noexcept nogil:
    return (size + ALIGNMENT - 1) // ALIGNMENT * ALIGNMENT


cdef object allocate(Py_ssize_t count, dtype):
    """A zeroed array that is aligned for vectors and shares no cache line with another."""
    cdef Py_ssize_t size = count * np.dtype(dtype).itemsize
    buffer = np.zeros(padded(size) + ALIGNMENT, np.uint8)
    cdef uint8_t[::1] view = buffer
    cdef Py_ssize_t skip = -<size_t>&view[0] % ALIGNMENT
    return buffer[skip:skip + size].view(dtype)


cdef enum:
    # What a shop uses, as bits.
    SETUPS = 1
    PACKED = 2  # The setups take one or two bytes each, and their offsets and strides count bytes.
    LEARNING = 4
    ANTICIPATORY = 8
    MACHINE_TIMES = 16
    PLAIN_RULES = 31  # All of those.
    CALENDARS = 32  # Of single machines. What all share is in `shared_hours`, at no cost here.
    WAITS = 64
    RULES = 127  # All so far.
    COMPACT = 128  # What a machine remembers fits in bytes; see placement.pxi.
    FAMILIES = 256
    # Which tables are short enough for `lookup`.
    FEW_JOBS = 512
    FEW_POSITIONS = 1024
    DENSE_SETUPS = 2048  # Jobs x jobs for each stage, and of a size that is worth prefetching.
    SKIPS = 4096
    STARTED = 8192  # Some machine has run something.
    TAILS = 16384  # A job's completion is not just its last end.
    STRANDS = 32768  # An operation may come too late for any stretch that could hold it.


cdef struct Station:
    # One machine, while a plan is timed.
    double free
    int row  # The offset of its last family within a column of setups.
    int tag


cdef struct Step:
    # One stage in one pass. Machines are numbered through the whole shop.
    int stage
    int machines
    bint unlimited  # It takes any number of jobs, without setups. For segments alone.
    int first_machine
    int first_counter  # Where its machines' learning positions are kept.
    int tag  # A machine whose last operation had another tag needs the initial setup.
    const real* times
    Py_ssize_t setup_offset
    Py_ssize_t initial_offset
    int options  # CALENDARS and WAITS, if this step has any.
    bint unbroken
    const Calendar** calendars  # By machine; NULL for one that never closes.
    const real* waits


cdef struct Tables:
    int jobs
    int passes
    int stages
    int machines
    int widest  # The most machines in a stage.
    int counters
    int options
    int machine_stride  # From one machine's times to the next one's; 0 if they are the same.
    const Step* steps
    const real* factors
    const lane_int* family
    const double* release
    const double* due
    const double* weight
    const Station* stations  # At the start.
    const int* done  # Likewise, by learning counter.
    # With shared hours, times count only while the plant is open; but due dates and tails do not.
    const Calendar* shared_hours
    const double* tail  # From a job's last end to its completion.
    const double* deadline  # The last end that keeps a job on time.
    const uint8_t* setups  # Really `real`, unless they are packed.
    int32_t packed_mask
    int column_size  # Of the setups into one family.
    int previous_stride
    int next_stride
    int initial_stride


cdef inline double setup_at(const Tables* shop, Py_ssize_t offset) noexcept nogil:
    if shop.options & PACKED:
        return load_word(shop.setups + offset) & shop.packed_mask
    return (<const real*>shop.setups)[offset]


cdef inline bint is_compact(const Tables* shop) noexcept nogil:
    """A build without shuffles knows this to be false, and so compiles none of those paths."""
    return SHUFFLES_BYTES and shop.options & COMPACT


cdef int options_of(work, layout, bint counted_by_pass) except -1:
    cdef bint setups = work.setup.size > 1 or layout.entries.any()
    cdef bint packed = layout.entries.dtype.kind == "u"
    cdef bint families = setups and (work.family != np.arange(work.num_jobs)).any()
    cdef bint learning = work.learning_index != 0
    positions = work.num_jobs * (1 if counted_by_pass else work.num_passes)
    cdef bint dense = work.setup.shape[1:] == (work.num_stages,) + 2 * (work.num_jobs,)
    cdef bint compact = layout.compact and max(work.num_passes, learning * positions) < 256
    # Bytes have no room to tell whether a machine has been used since a later pass was cut short.
    compact = compact and not work.start.tag.any()
    return (
        SETUPS * setups
        | PACKED * packed
        | LEARNING * learning
        | ANTICIPATORY * (setups and work.anticipatory)  # Without setups, the rules agree.
        | COMPACT * compact
        | CALENDARS * any(work.calendars)
        | WAITS * work.wait.any()
        | STARTED * (work.start.family >= 0).any()
        | TAILS * (work.shared_hours is not None or work.tail.any())
        | STRANDS * work.may_strand
        | FAMILIES * families
        | SKIPS * (not work.visits.all())
        | MACHINE_TIMES * (work.processing.ndim == 4)
        | FEW_JOBS * (work.num_jobs <= SHORT_TABLE)
        | DENSE_SETUPS * (dense and 32 < work.num_jobs <= 2048)
        | FEW_POSITIONS * (positions < SHORT_TABLE)
    )


cdef class Shop:
    """Read-only tables of a `Work`, shared by all threads."""

    cdef Tables tables
    cdef readonly Py_ssize_t operations
    cdef const real[:, :, ::1] times
    cdef const real[::1] factors
    cdef const lane_int[::1] family
    cdef const double[::1] release, due, weight, tail, deadline
    cdef const real[:, ::1] waits
    cdef const int[::1] done
    cdef Calendars calendars
    cdef size_t[::1] calendar_of
    cdef const uint8_t[::1] setups
    cdef const uint8_t[:, ::1] visits  # [job, step]
    cdef uint8_t[::1] steps, stations

    def __init__(self, work, unlimited=None):
        kind = np.float32 if sizeof(real) == 4 else np.float64
        layout = lay_out_setups(work, kind)
        self.operations = work.num_operations
        self.times = lay_out_times(work, kind)
        self.factors = lay_out_factors(work, kind)
        self.family = work.family.astype(f"i{sizeof(lane_int)}")
        self.release = work.release
        self.due = np.where(np.isnan(work.due), INFINITY, work.due)
        self.deadline = np.where(np.isnan(work.due), INFINITY, work.deadline)
        self.weight, self.tail = work.weight, work.tail
        self.waits = lay_out_waits(work, kind)
        self.done = np.ascontiguousarray(work.start.done.ravel(), np.intc)
        self.calendars = Calendars()
        self.setups = layout.entries.view(np.uint8)
        self.visits = work.visits.reshape(work.num_jobs, -1).view(np.uint8)
        self.steps = allocate(self.times.shape[0] * sizeof(Step), np.uint8)

        packed = layout.entries.dtype.kind == "u"
        cdef int width = layout.entries.itemsize if packed else 1
        cdef int machines = work.machines.sum()
        by_pass = work.reset_each_pass and work.learning_index != 0
        self.stations = allocate(machines * sizeof(Station), np.uint8)
        self.tables = Tables(
            jobs=work.num_jobs,
            passes=work.num_passes,
            stages=work.num_stages,
            machines=machines,
            widest=work.machines.max(),
            counters=machines * (work.num_passes if by_pass else 1),
            options=options_of(work, layout, by_pass),
            machine_stride=work.num_jobs if self.times.shape[1] > 1 else 0,
            steps=<Step*>&self.steps[0],
            factors=&self.factors[0],
            family=&self.family[0],
            release=&self.release[0],
            due=&self.due[0],
            weight=&self.weight[0],
            stations=<Station*>&self.stations[0],
            done=&self.done[0],
            shared_hours=self.calendars.of(work.shared_hours),
            tail=&self.tail[0],
            deadline=&self.deadline[0],
            setups=&self.setups[0],
            packed_mask=(1 << 8 * width) - 1 if packed else 0,
            column_size=layout.column_size * width,
            previous_stride=layout.previous_stride * width,
            next_stride=layout.next_stride * width,
            initial_stride=layout.initial_stride * width,
        )
        self.fill_steps(
            work.machines,
            np.zeros(work.num_stages, bool) if unlimited is None else unlimited,
            layout.offset * width,
            layout.initial_offset * width,
            work.reset_each_pass,
        )
        self.fill_stations(work.start.free, work.start.family, work.start.tag)
        if self.tables.options & (CALENDARS | WAITS):
            self.fill_pauses(work)

    cdef void fill_stations(
        self, const double[::1] free, const int32_t[::1] family, const int32_t[::1] tag
    ) noexcept:
        cdef Station* stations = <Station*>&self.stations[0]
        cdef int index
        for index in range(self.tables.machines):
            stations[index] = Station(free[index], 0, -1)
            if family[index] >= 0:
                stations[index].row = family[index] * self.tables.previous_stride
                stations[index].tag = tag[index]

    cdef void fill_pauses(self, work) except *:
        cdef Step* step
        cdef int number
        native = [<size_t>self.calendars.of(each) for each in work.calendars]
        self.calendar_of = np.array(native or [0] * self.tables.machines, np.uintp)
        for number in range(self.times.shape[0]):
            step = <Step*>&self.steps[0] + number
            step.calendars = <const Calendar**>&self.calendar_of[step.first_machine]
            step.unbroken = not work.interruptible[step.stage]
            if any(native[step.first_machine:step.first_machine + step.machines]):
                step.options |= CALENDARS
            if self.tables.options & WAITS and np.any(self.waits[number]):
                step.options |= WAITS
                step.waits = &self.waits[number, 0]

    cdef void fill_steps(
        self,
        const int32_t[::1] machines,
        const uint8_t[::1] unlimited,
        const Py_ssize_t[::1] setup_offset,
        const Py_ssize_t[::1] initial_offset,
        bint reset_each_pass,
    ) noexcept:
        cdef const Tables* shop = &self.tables
        cdef Step* steps = <Step*>&self.steps[0]
        cdef int step, stage, passed = 0
        for step in range(shop.passes * shop.stages):
            stage = step % shop.stages
            steps[step] = Step(
                stage=stage,
                machines=machines[stage],
                unlimited=unlimited[stage],
                first_machine=passed % shop.machines,
                first_counter=passed % shop.counters,
                tag=step // shop.stages if reset_each_pass else 0,
                times=&self.times[step, 0, 0],
                setup_offset=setup_offset[step],
                initial_offset=initial_offset[step],
                options=0,
                unbroken=False,
                calendars=NULL,
                waits=NULL,
            )
            passed += machines[stage]
