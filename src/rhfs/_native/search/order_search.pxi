# Annealing over job permutations, under the paper's decoder.
# It needs annealer.pxi.

from rhfs._native.paper.moves cimport shift, swap


@cython.final
cdef class LayeredChain(Annealer):
    cdef int[:, ::1] neighbours
    cdef uint8_t[::1] scratch

    def __init__(self, Grid shop, Setting setting, Cooling cooling, order):
        self.neighbours = allocate(BATCH * len(order), np.intc).reshape(BATCH, -1)
        self.scratch = allocate(batch_bytes(&shop.tables), np.uint8)
        super().__init__(shop, setting, cooling, order)

    cdef void step(self, double progress) noexcept nogil:
        cdef Py_ssize_t size = self.current.shape[0] * sizeof(int)
        cdef int index
        for index in range(BATCH):
            memcpy(&self.neighbours[index, 0], &self.current[0], size)
            if index or self.cost < INFINITY:
                self.perturb(&self.neighbours[index, 0])
        self.rate_neighbours()
        for index in range(BATCH):
            if self.wanted(self.points[index]):
                self.keep(self.points[index], &self.neighbours[index, 0])
        index = self.pick(progress)
        if index >= 0:
            memcpy(&self.current[0], &self.neighbours[index, 0], size)

    cdef void perturb(self, int* order) noexcept nogil:
        cdef int jobs = self.current.shape[0]
        cdef int first = below(&self.stream, jobs), second = below(&self.stream, jobs), reach
        if chance(&self.stream, 0.3):  # The first and last few jobs decide most of the makespan.
            first = log_uniform(&self.stream, jobs) - 1
            first = first if chance(&self.stream, 0.5) else jobs - 1 - first
        if second == first or chance(&self.stream, 0.5):
            reach = log_uniform(&self.stream, jobs)
            second = first + reach if below(&self.stream, jobs) > first else first - reach
            second = max(0, min(second, jobs - 1))
        if chance(&self.stream, 0.3):
            swap(order, first, second)
        elif chance(&self.stream, 0.5):
            shift(order, first, second)
        else:
            shift(order, second, first)

    cdef void rate_neighbours(self) noexcept nogil:
        cdef const Tables* shop = &self.shop.tables
        cdef Batch batch = batch_at(shop, &self.scratch[0])
        cdef int vector, lane
        for vector in range(BATCH // LANES):
            for lane in range(LANES):
                load_lane(shop, &batch, lane, &self.neighbours[vector * LANES + lane, 0])
            decode_layered(shop, &batch, NULL)
            self.rate_lanes(vector * LANES, batch.completion)

    cdef void write_plan(self, const int* state, Plan* plan) noexcept nogil:
        write_layers(&self.shop.tables, &self.scratch[0], state, plan)


cdef void write_layers(
    const Tables* shop, uint8_t* scratch, const int* order, Plan* plan
) noexcept nogil:
    cdef Batch batch = batch_at(shop, scratch)
    cdef int lane
    for lane in range(LANES):
        load_lane(shop, &batch, lane, order)
    decode_layered(shop, &batch, plan)


def plan_layers(Grid shop, const int[::1] order):
    """The [operation, 2] operation and machine that a permutation decodes to."""
    tasks_array = np.empty((shop.operations, 2), np.intc)
    cdef int[:, ::1] tasks = tasks_array
    cdef uint8_t[::1] scratch = allocate(batch_bytes(&shop.tables), np.uint8)
    cdef Plan plan = Plan(<Task*>&tasks[0, 0], 0)
    write_layers(&shop.tables, &scratch[0], &order[0], &plan)
    return tasks_array
