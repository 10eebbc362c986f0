# Work as native code sees it: typed memoryviews, and plain structs that point into them.
# It needs calendar.pxi and couplings.pxi.

cimport cython
from libc.math cimport pow
from libc.stdint cimport int32_t, uint8_t

from rhfs._native.shop.vector cimport lane_int, load_word, real

from rhfs._native.shop.layout import (
    lay_out_couplings, lay_out_curves, lay_out_locks, lay_out_operations, lay_out_setups,
)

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


cdef void* claim(list memory, Py_ssize_t size) except NULL:
    """Zeroed bytes that live as long as the list."""
    cdef uint8_t[::1] block = allocate(size + 1, np.uint8)
    memory.append(block)
    return &block[0]


cdef enum:
    # What a shop uses, as bits.
    SETUPS = 1 << 0
    PACKED = 1 << 1  # Setups take one or two bytes each, and their offsets count bytes.
    LEARNING = 1 << 2
    ANTICIPATORY = 1 << 3
    MACHINE_TIMES = 1 << 4
    PLAIN_RULES = SETUPS | PACKED | LEARNING | ANTICIPATORY | MACHINE_TIMES
    CALENDARS = 1 << 5  # Of single machines. What all share is in `shared_hours`.
    WAITS = 1 << 6
    OWN_LEARNING = 1 << 7  # Operations differ in their learning indices.
    RULES = PLAIN_RULES | CALENDARS | WAITS | OWN_LEARNING
    STARTED = 1 << 8  # Some machine has run something.
    TAILS = 1 << 9  # A job's completion is not just its last end.
    STRANDS = 1 << 10  # An operation may come too late for any stretch that could hold it.
    LOCKS = 1 << 11
    BREAKS = CALENDARS | LOCKS  # To a search, a lock is one more.
    OTHER_TERMS = 1 << 12  # The criterion is not just the total tardiness.
    # The rest are a `Grid`'s.
    COMPACT = 1 << 13  # What a machine remembers fits in bytes; see placement.pxi.
    FAMILIES = 1 << 14  # A job's place among the setups is not just its number,
    OWN_FAMILIES = 1 << 15  # or even depends on the step.
    GRID_RULES = PLAIN_RULES | OWN_FAMILIES
    # Which tables are short enough for `lookup`.
    FEW_JOBS = 1 << 16
    FEW_POSITIONS = 1 << 17
    DENSE_SETUPS = 1 << 18  # Jobs x jobs for each stage, and of a size that is worth prefetching.
    SKIPS = 1 << 19
    GATHERS = 1 << 20  # Never a shop's own. The decoder adds it where gathers are fast.


cdef struct Station:
    # One machine, while a plan is timed.
    double free
    int row  # The offset of its last family within a column of setups.
    int tag


cdef struct Stage:
    int machines
    int first_machine  # Machines are numbered through the whole shop.
    int options  # CALENDARS, WAITS and LOCKS, if it has any.
    bint unbroken
    const Calendar** calendars  # By machine; NULL for one that never closes.


cdef struct SetupIndex:
    # Where an operation's setups lie. One of another tag than its forerunner's needs `initial`.
    int tag
    int row  # For those that follow it.
    int column
    int initial


cdef struct Operation:
    int job
    short stage
    short modes  # Without any, it takes `time` on every machine.
    int first_mode
    int counter  # Where the learning positions of its stage's machines are kept.
    int curve  # Where the factors of its learning index begin.
    SetupIndex setups
    real time
    real wait


cdef struct Mode:
    int machine
    real time


cdef struct Lock:
    double start
    double end
    double locked  # For how long its machine has been locked by then.
    double on_clock  # Its start there. Times were rounded at that size.
    int machine  # Through the whole shop.
    int counter
    int curve
    int feeder  # The job that must end in time for it, or NONE.
    SetupIndex setups


cdef struct Step:
    # One stage in one pass, with its own copy of what the lanes need of that stage.
    int stage
    int machines
    bint unlimited  # It takes any number of jobs, without setups. For segments alone.
    int first_machine
    int first_counter
    int tag
    Py_ssize_t setup_offset
    Py_ssize_t initial_offset
    int options
    bint unbroken
    const Calendar** calendars
    # By job.
    const int* operations
    const real* times
    const real* waits
    const lane_int* rows
    const lane_int* columns
    const lane_int* curves


cdef struct Criterion:
    # The weight of each term.
    double total_tardiness
    double flow_time
    double max_lateness
    double late_jobs
    double least_lateness  # The greatest lateness counts from here.
    double reach  # See `late_slope`.
    const double* arrival  # [job]: when its flow time begins; never, for a feeder.


cdef struct Tables:
    int jobs
    int passes
    int stages
    int machines
    int widest  # The most machines in a stage.
    int counters
    int lock_count
    int options
    const Stage* stage
    const Operation* operations
    const int* first_operation  # [job + 1]
    const Mode* modes
    const Lock* locks  # By machine and start.
    const real* factors  # For each learning index, by the operations that have been done.
    const Criterion* criterion
    const Couplings* couplings  # NULL in a shop without any.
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
    # Only a `Grid` has these.
    const Step* steps
    int machine_stride  # From one machine's times to the next one's; 0 if they are the same.


cdef inline double setup_at(const Tables* shop, Py_ssize_t offset) noexcept nogil:
    if shop.options & PACKED:
        return load_word(shop.setups + offset) & shop.packed_mask
    return (<const real*>shop.setups)[offset]


cdef int options_of(work, layout) except -1:
    cdef bint setups = work.setup.size > 1 or layout.entries.any()
    return (
        SETUPS * setups
        | PACKED * layout.packed
        | LEARNING * (work.learning_index != 0)
        | OWN_LEARNING * work.has_own_learning
        | ANTICIPATORY * (setups and work.anticipatory)  # Without setups, the rules agree.
        | MACHINE_TIMES * (len(work.modes) > 0)
        | CALENDARS * any(work.calendars)
        | WAITS * work.wait.any()
        | STARTED * (work.last_row >= 0).any()
        | TAILS * (work.shared_hours is not None or work.tail.any())
        | STRANDS * work.may_strand
        | LOCKS * (len(work.lock_start) > 0)
        | OTHER_TERMS * work.has_other_terms
    )


cdef object real_type():
    return np.float32 if sizeof(real) == 4 else np.float64


cdef object learning_factors(const double[::1] indices, int length):
    """By the C library's pow, since NumPy's vectorised one rounds differently from CPU to CPU."""
    factors_array = np.ones(indices.shape[0] * length, real_type())
    cdef real[::1] factors = factors_array
    cdef int curve, done
    for curve in range(indices.shape[0]):
        for done in range(length if indices[curve] else 0):
            factors[curve * length + done] = pow(done + 1, indices[curve])
    return factors_array


cdef class Shop:
    """Read-only tables of a `Work`, shared by all threads. They grow with its operations."""

    cdef Tables tables
    cdef readonly Py_ssize_t operations
    cdef readonly object work
    cdef object layout, curves
    cdef Criterion criterion
    cdef const uint8_t[::1] operation_bytes, mode_bytes, lock_bytes, setups
    cdef const int[::1] first_operation, done
    cdef const real[::1] factors
    cdef const double[::1] release, due, weight, tail, deadline, arrival
    cdef Calendars calendars
    cdef size_t[::1] calendar_of
    cdef uint8_t[::1] stages, stations

    def __init__(self, work):
        self.work, self.operations = work, work.num_operations
        self.layout = layout = lay_out_setups(work, real_type())
        self.curves = curves = lay_out_curves(work)
        self.operation_bytes, self.mode_bytes = lay_out_operations(
            work, layout, curves, real_type()
        )
        self.lock_bytes = lay_out_locks(work, layout, curves)
        self.first_operation = work.first_operations
        self.factors = learning_factors(curves.indices, curves.length)
        self.release = work.release
        self.due = np.where(np.isnan(work.due), INFINITY, work.due)
        self.deadline = np.where(np.isnan(work.due), INFINITY, work.deadline)
        self.weight, self.tail = work.weight, work.tail
        self.arrival = np.where(np.isnan(work.arrival), INFINITY, work.arrival)
        terms = work.criterion
        self.criterion = Criterion(
            terms.total_tardiness, terms.flow_time, terms.max_lateness, terms.late_jobs,
            work.least_lateness, work.reach, &self.arrival[0],
        )
        self.done = np.ascontiguousarray(work.done.ravel(), np.intc)
        self.calendars = Calendars()
        self.setups = layout.entries.view(np.uint8)
        self.stages = allocate(work.num_stages * sizeof(Stage), np.uint8)
        self.stations = allocate(len(work.free) * sizeof(Station), np.uint8)
        self.tables = Tables(
            jobs=work.num_jobs,
            passes=work.num_passes,
            stages=work.num_stages,
            machines=len(work.free),
            widest=work.machines.max(),
            counters=work.done.size,
            lock_count=len(work.lock_start),
            options=options_of(work, layout),
            stage=<Stage*>&self.stages[0],
            operations=<const Operation*>&self.operation_bytes[0],
            first_operation=&self.first_operation[0],
            modes=<const Mode*>&self.mode_bytes[0],
            locks=<const Lock*>&self.lock_bytes[0],
            factors=&self.factors[0],
            criterion=&self.criterion,
            couplings=NULL,
            release=&self.release[0],
            due=&self.due[0],
            weight=&self.weight[0],
            stations=<Station*>&self.stations[0],
            done=&self.done[0],
            shared_hours=self.calendars.of(work.shared_hours),
            tail=&self.tail[0],
            deadline=&self.deadline[0],
            setups=&self.setups[0],
            packed_mask=(1 << 8 * layout.entries.itemsize) - 1 if layout.packed else 0,
            column_size=layout.column_size,
            previous_stride=layout.strides[3],
            next_stride=layout.strides[2],
            initial_stride=layout.initial_strides[2],
            steps=NULL,
            machine_stride=0,
        )
        if work.couplings:
            self.tables.couplings = couplings_of(work, self.calendars)
        native = [<size_t>self.calendars.of(each) for each in work.calendars]
        self.calendar_of = np.array(native or [0] * self.tables.machines, np.uintp)
        self.fill_stages(work.machines, ~work.interruptible)
        for stage in np.unique(work.lock_stage):
            (<Stage*>&self.stages[0])[stage].options |= LOCKS
        self.fill_stations(work.free, work.last_row, work.last_tag)

    cdef void fill_stages(self, const int32_t[::1] machines, const uint8_t[::1] unbroken) noexcept:
        cdef Stage* stages = <Stage*>&self.stages[0]
        cdef int stage, index, first = 0
        for stage in range(self.tables.stages):
            stages[stage] = Stage(
                machines[stage], first, 0, unbroken[stage],
                <const Calendar**>&self.calendar_of[first],
            )
            for index in range(machines[stage]):
                stages[stage].options |= CALENDARS if stages[stage].calendars[index] else 0
            first += machines[stage]
        for index in range(self.operations if self.tables.options & WAITS else 0):
            if self.tables.operations[index].wait:
                stages[self.tables.operations[index].stage].options |= WAITS

    cdef void fill_stations(
        self, const double[::1] free, const int32_t[::1] row, const int32_t[::1] tag
    ) noexcept:
        cdef Station* stations = <Station*>&self.stations[0]
        cdef int index
        for index in range(self.tables.machines):
            stations[index] = Station(free[index], 0, -1)
            if row[index] >= 0:
                stations[index].row = row[index] * self.tables.previous_stride
                stations[index].tag = tag[index]
