# The instance as native code sees it: typed memoryviews, and plain structs that point into them.

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint8_t

from rhfs._native.shop.vector cimport SHORT_TABLE, SHUFFLES_BYTES, lane_int, load_word, real

import numpy as np

from rhfs._native.shop.layout import lay_out_factors, lay_out_setups, lay_out_times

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
    # What an instance uses, as bits.
    SETUPS = 1
    PACKED = 2  # The setups take one or two bytes each, and their offsets and strides count bytes.
    LEARNING = 4
    ANTICIPATORY = 8
    MACHINE_TIMES = 16
    RULES = 31  # All of those.
    COMPACT = 32  # What a machine remembers fits in bytes; see placement.pxi.
    FAMILIES = 64
    # Which tables are short enough for `lookup`.
    FEW_JOBS = 128
    FEW_POSITIONS = 256
    DENSE_SETUPS = 512  # Jobs x jobs for each stage, and of a size that is worth prefetching.
    SKIPS = 1024


cdef struct Step:
    # One stage in one pass. Machines are numbered through the whole shop.
    int stage
    int machines
    bint unlimited  # It takes any number of jobs, without setups. Only the leg decoder knows that.
    int first_machine
    int first_counter  # Where its machines' learning positions are kept.
    int tag  # A machine whose last operation had another tag needs the initial setup.
    const real* times
    Py_ssize_t setup_offset
    Py_ssize_t initial_offset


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


cdef int options_of(instance, layout, bint counted_by_pass) except -1:
    cdef bint setups = instance.setup.size > 1 or layout.entries.any()
    cdef bint packed = layout.entries.dtype.kind == "u"
    cdef bint families = setups and (instance.family != np.arange(instance.num_jobs)).any()
    cdef bint learning = instance.learning_index != 0
    positions = instance.num_jobs * (1 if counted_by_pass else instance.num_passes)
    cdef bint dense = instance.setup.shape[1:] == (instance.num_stages,) + 2 * (instance.num_jobs,)
    cdef bint compact = layout.compact and max(instance.num_passes, learning * positions) < 256
    return (
        SETUPS * setups
        | PACKED * packed
        | LEARNING * learning
        | ANTICIPATORY * (setups and instance.anticipatory)  # Without setups, the rules agree.
        | COMPACT * compact
        | FAMILIES * families
        | SKIPS * (not instance.visits.all())
        | MACHINE_TIMES * (instance.processing.ndim == 4)
        | FEW_JOBS * (instance.num_jobs <= SHORT_TABLE)
        | DENSE_SETUPS * (dense and 32 < instance.num_jobs <= 2048)
        | FEW_POSITIONS * (positions < SHORT_TABLE)
    )


cdef class Shop:
    """Read-only tables of an instance, shared by all threads."""

    cdef Tables tables
    cdef readonly Py_ssize_t operations
    cdef const real[:, :, ::1] times
    cdef const real[::1] factors
    cdef const lane_int[::1] family
    cdef const double[::1] release, due, weight
    cdef const uint8_t[::1] setups
    cdef const uint8_t[:, ::1] visits  # [job, step]
    cdef uint8_t[::1] steps

    def __init__(self, instance, unlimited=None):
        kind = np.float32 if sizeof(real) == 4 else np.float64
        layout = lay_out_setups(instance, kind)
        self.operations = instance.num_operations
        self.times = lay_out_times(instance, kind)
        self.factors = lay_out_factors(instance, kind)
        self.family = instance.family.astype(f"i{sizeof(lane_int)}")
        self.release = instance.release
        self.due = np.where(np.isnan(instance.due), INFINITY, instance.due)
        self.weight = instance.weight
        self.setups = layout.entries.view(np.uint8)
        self.visits = instance.visits.reshape(instance.num_jobs, -1).view(np.uint8)
        self.steps = allocate(self.times.shape[0] * sizeof(Step), np.uint8)

        packed = layout.entries.dtype.kind == "u"
        cdef int width = layout.entries.itemsize if packed else 1
        cdef int machines = instance.machines.sum()
        by_pass = instance.reset_each_pass and instance.learning_index != 0
        self.tables = Tables(
            jobs=instance.num_jobs,
            passes=instance.num_passes,
            stages=instance.num_stages,
            machines=machines,
            widest=instance.machines.max(),
            counters=machines * (instance.num_passes if by_pass else 1),
            options=options_of(instance, layout, by_pass),
            machine_stride=instance.num_jobs if self.times.shape[1] > 1 else 0,
            steps=<Step*>&self.steps[0],
            factors=&self.factors[0],
            family=&self.family[0],
            release=&self.release[0],
            due=&self.due[0],
            weight=&self.weight[0],
            setups=&self.setups[0],
            packed_mask=(1 << 8 * width) - 1 if packed else 0,
            column_size=layout.column_size * width,
            previous_stride=layout.previous_stride * width,
            next_stride=layout.next_stride * width,
            initial_stride=layout.initial_stride * width,
        )
        self.fill_steps(
            instance.machines,
            np.zeros(instance.num_stages, bool) if unlimited is None else unlimited,
            layout.offset * width,
            layout.initial_offset * width,
            instance.reset_each_pass,
        )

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
            )
            passed += machines[stage]
