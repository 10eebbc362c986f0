# Turn a plan into the times of a schedule.

def time_plan(Shop shop, const int[:, ::1] plan):
    """Time a valid plan of [job, step, machine] rows.

    Returns the [operation, 3] setup start, start and end, then the makespan and the tardiness.
    """
    cdef const Tables* tables = &shop.tables
    times_array = np.empty((plan.shape[0], 3))
    cdef double[:, ::1] times = times_array
    cdef uint8_t[::1] memory = allocate(ledger_bytes(tables), np.uint8)
    cdef Ledger ledger = fresh_ledger(tables, &memory[0])
    cdef Task task
    cdef Timing timing
    cdef Py_ssize_t row
    cdef double free, ready, setup
    with nogil:
        for row in range(plan.shape[0]):
            task = Task(plan[row, 0], plan[row, 1], plan[row, 2])
            timing = timing_in(tables, ledger, task)
            free = ledger.stations[tables.steps[task.step].first_machine + task.machine].free
            ready, setup = ledger.ready[task.job], timing.setup * timing.factor
            if tables.options & ANTICIPATORY:
                times[row, 0] = max(free, ready - setup)  # The setup runs as late as it can.
                times[row, 1] = max(free + setup, ready)
            else:
                times[row, 0] = max(free, ready)
                times[row, 1] = times[row, 0] + setup
            times[row, 2] = book(tables, ledger, task, timing)
    cdef Point point = measure_ledger(tables, ledger)
    return times_array, point.makespan, point.tardiness
