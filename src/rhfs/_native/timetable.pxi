# Turn a plan into the times of a schedule.

def time_plan(Shop shop, const int[:, ::1] plan):
    """[operation, 3] setup start, start and end, for a valid plan of [job, step, machine] rows."""
    cdef const Tables* tables = &shop.tables
    times_array = np.empty((plan.shape[0], 3))
    cdef double[:, ::1] times = times_array
    cdef double[::1] ready = np.array(shop.release)
    cdef double[::1] free = np.zeros(tables.machines)
    cdef int[::1] last_tag = np.full(tables.machines, -1, np.intc)
    cdef int[::1] last_family = np.zeros(tables.machines, np.intc)
    cdef int[::1] done = np.zeros(tables.counters, np.intc)
    cdef const Step* step
    cdef Timing timing
    cdef int row, job, machine, counter, family
    cdef double setup
    with nogil:
        for row in range(plan.shape[0]):
            job, step = plan[row, 0], &tables.steps[plan[row, 1]]
            machine = step.first_machine + plan[row, 2]
            counter = step.first_counter + plan[row, 2]
            family = tables.family[job]
            timing.setup = nominal_setup(
                tables, step, last_tag[machine], last_family[machine], family
            )
            timing.time = nominal_time(tables, step, job, plan[row, 2])
            timing.factor = shop.factors[done[counter]]
            setup = timing.setup * timing.factor
            if tables.anticipatory:
                # The setup runs as late as it can.
                times[row, 0] = max(free[machine], ready[job] - setup)
                times[row, 1] = max(free[machine] + setup, ready[job])
            else:
                times[row, 0] = max(free[machine], ready[job])
                times[row, 1] = times[row, 0] + setup
            times[row, 2] = end_time(tables.anticipatory, free[machine], ready[job], timing)
            free[machine] = ready[job] = times[row, 2]
            last_tag[machine], last_family[machine] = step.tag, family
            done[counter] += 1
    return times_array
