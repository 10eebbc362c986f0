# Work laid out by step and job, for the decoders that run a candidate in each lane.
# It needs plan.pxi.

from rhfs._native.shop.vector cimport SHORT_TABLE, SHUFFLES_BYTES

from rhfs._native.shop.layout import lay_out_families, lay_out_grid, lay_out_times, most_positions
from rhfs.model.features import Feature, features_of


cdef inline bint is_compact(const Tables* shop) noexcept nogil:
    """A build without shuffles knows this to be false, and so compiles none of those paths."""
    return SHUFFLES_BYTES and shop.options & COMPACT


@cython.final
cdef class Grid(Shop):
    """A shop's tables, and more that grow with its jobs x passes x stages."""

    cdef Shop base  # It owns the tables that both share.
    cdef const int[:, ::1] numbers  # [step, job], of the operations.
    cdef const real[:, :, ::1] times
    cdef const real[:, ::1] waits
    cdef const lane_int[:, :, ::1] families
    cdef const lane_int[:, ::1] curve_offsets
    cdef uint8_t[::1] steps

    def __init__(self, Shop base, unlimited=None):
        """`unlimited` marks the stages that take any number of jobs at once."""
        self.base, self.tables, self.operations = base, base.tables, base.operations
        self.work = work = base.work
        features = features_of(work)
        cdef bint own = Feature.OPERATION_SETUPS in features
        self.numbers = lay_out_grid(work, np.arange(self.operations), NONE, np.intc)
        self.times = lay_out_times(work, real_type())
        self.families = families = lay_out_families(work, f"i{sizeof(lane_int)}", by_job=not own)
        if self.tables.options & WAITS:
            self.waits = lay_out_grid(work, work.wait, 0, real_type())
        if self.tables.options & OWN_LEARNING:
            curves = base.curves.offsets(work.learning)
            self.curve_offsets = lay_out_grid(work, curves, 0, families.dtype)
        self.steps = allocate(self.times.shape[0] * sizeof(Step), np.uint8)

        cdef int jobs = work.num_jobs, positions = most_positions(work)
        cdef bint setups = self.tables.options & SETUPS, learning = self.tables.options & LEARNING
        cdef bint dense = work.setup.shape[1:] == (work.num_stages, jobs, jobs)
        # Bytes have no room to tell whether a machine has been used since a pass was cut short.
        cdef bint compact = base.layout.compact and not work.last_tag.any()
        compact &= not self.tables.options & OWN_LEARNING
        self.tables.steps = <Step*>&self.steps[0]
        self.tables.machine_stride = jobs if self.times.shape[1] > 1 else 0
        self.tables.options |= (
            COMPACT * (compact and max(self.tables.passes, learning * positions) < 256)
            | FAMILIES * (own or setups and (families != np.arange(jobs)).any())
            | OWN_FAMILIES * own
            | SKIPS * (Feature.SKIPS in features)
            | FEW_JOBS * (jobs <= SHORT_TABLE)
            | DENSE_SETUPS * (dense and 32 < jobs <= 2048)
            | FEW_POSITIONS * (positions < SHORT_TABLE)
        )
        offsets = base.layout.offsets(*np.divmod(np.arange(self.times.shape[0]), work.num_stages))
        self.fill_steps(
            np.zeros(work.num_stages, bool) if unlimited is None else unlimited,
            offsets[0], offsets[1], work.reset_each_pass,
        )

    cdef void fill_steps(
        self,
        const uint8_t[::1] unlimited,
        const Py_ssize_t[::1] setup_offset,
        const Py_ssize_t[::1] initial_offset,
        bint reset_each_pass,
    ) noexcept:
        cdef const Tables* shop = &self.tables
        cdef Step* steps = <Step*>&self.steps[0]
        cdef const Stage* stage
        cdef int step, pass_, job, own = shop.options & OWN_FAMILIES != 0
        for step in range(shop.passes * shop.stages):
            stage, pass_ = &shop.stage[step % shop.stages], step // shop.stages
            steps[step] = Step(
                stage=step % shop.stages,
                machines=stage.machines,
                unlimited=unlimited[step % shop.stages],
                first_machine=stage.first_machine,
                first_counter=<Py_ssize_t>pass_ * shop.machines % shop.counters,
                tag=pass_ if reset_each_pass else 0,
                setup_offset=setup_offset[step],
                initial_offset=initial_offset[step],
                options=stage.options & CALENDARS | shop.options & OWN_LEARNING,
                unbroken=stage.unbroken,
                calendars=stage.calendars,
                operations=&self.numbers[step, 0],
                times=&self.times[step, 0, 0],
                waits=NULL,
                rows=&self.families[0, own * step, 0],
                columns=&self.families[own, own * step, 0],
                curves=NULL,
            )
            if shop.options & OWN_LEARNING:
                steps[step].curves = &self.curve_offsets[step, 0]
            steps[step].first_counter += stage.first_machine
            if stage.options & WAITS:
                steps[step].waits = &self.waits[step, 0]
                for job in range(shop.jobs):
                    steps[step].options |= WAITS if self.waits[step, job] else 0


cdef inline void record(Plan* plan, const Step* step, int job, int choice) noexcept nogil:
    if choice >= 0:
        append(plan, step.operations[job], choice)
