# A chain is one thread's search, or else a team's. Running chains share nothing that is written, so
# they need no locks, and a budget of evaluations gives the same result however the work is sliced.
# It needs archive.pxi and changes.pxi.

from operator import attrgetter

from cpython.object cimport PyObject
from cpython.time cimport perf_counter
from cython.parallel cimport prange
from libc.stdint cimport uint64_t

from rhfs._native.shop.rng cimport bell, below, chance, log_uniform, new_stream, next_word, uniform

cdef extern from *:
    """
    #ifdef _OPENMP
    #define team_size omp_get_num_threads
    #else
    #define team_size() 1
    #endif
    """
    int team_size() noexcept nogil
    # A tuple never changes, so this needs no GIL.
    PyObject* item_of "PyTuple_GET_ITEM" (PyObject* items, Py_ssize_t index) noexcept nogil

cdef enum:
    # A sweep or a simulation takes about as long as this many evaluations in lanes.
    SCALAR_EVALUATIONS = 64
    BATCH = 16  # Candidates in a step: the same on every CPU, and whole vectors on each.


cdef struct Setting:
    Weights weights
    double goal  # A cost that cannot be beaten.
    bint collect  # Whether to keep every non-dominated state.
    uint64_t seed
    uint64_t number  # Of this chain's random stream.


cdef class Chain:
    """A search through states, which are rows of integers that stand for plans."""

    cdef char apart[ALIGNMENT]  # From the object before it, which another thread may write.
    cdef Shop shop
    cdef Setting setting
    cdef uint64_t stream
    cdef int[::1] current, best
    cdef Archive archive
    cdef OldOrder old  # In a replan. Only chains over whole plans heed it.
    cdef double charge  # On the state that is being rated, beside its objective.
    cdef readonly double best_cost
    cdef readonly long long evaluations
    cdef readonly double progress  # The share of the budget that is spent.
    cdef readonly bint finished
    cdef readonly int step_evaluations

    cdef long long allowed
    cdef double began, seconds

    def __init__(self, Shop shop, Setting setting, const int[::1] state, int step_evaluations):
        self.shop, self.setting, self.step_evaluations = shop, setting, step_evaluations
        self.stream = new_stream(setting.seed, setting.number)
        self.archive.width = state.shape[0]
        self.current = allocate(state.shape[0], np.intc)
        self.best = allocate(state.shape[0], np.intc)
        self.current[:] = state
        self.best[:] = state
        self.best_cost = INFINITY

    def __dealloc__(self):
        free(self.archive.entries)

    def allow(self, long long evaluations, double seconds):
        """Set the budget, and start the clock."""
        self.allowed, self.seconds, self.began = evaluations, seconds, perf_counter()

    def best_state(self):
        return np.array(self.best)

    def front(self):
        """The [k, 2] objectives and [k, width] states that were collected."""
        return archive_arrays(&self.archive)

    def pool(self, list chains):
        """At a meeting of these chains, which are of its kind: share what they have learnt."""

    def plan(self, const int[::1] state):
        """[operation, 2] operation and machine."""
        tasks_array = np.empty((self.shop.operations, 2), np.intc)
        cdef int[:, ::1] tasks = tasks_array
        cdef Plan plan = Plan(<Task*>&tasks[0, 0], 0)
        with nogil:
            self.write_plan(&state[0], &plan)
        return tasks_array

    cdef void write_plan(self, const int* state, Plan* plan) noexcept nogil:
        """Append the state's operations. Unless a chain says otherwise, it is a plan already."""
        memcpy(plan.tasks, state, self.shop.operations * sizeof(Task))

    cdef void step(self, double progress) noexcept nogil:
        """Make `step_evaluations` evaluations, and `keep` each state that is `wanted`.

        `progress` is the share of the budget that is spent.
        """

    cdef void follow(self, Chain leader) noexcept nogil:
        """Go on from where a chain of the same kind stands, with one's own random stream."""
        memcpy(&self.best[0], &leader.best[0], self.best.shape[0] * sizeof(int))
        self.best_cost = leader.best_cost

    cdef inline double cost_of(self, Point point) noexcept nogil:
        return cost_at(self.setting.weights, point) + self.charge

    cdef inline bint wanted(self, Point point) noexcept nogil:
        return (
            self.cost_of(point) < self.best_cost
            or self.setting.collect and is_new(&self.archive, point)
        )

    cdef void keep(self, Point point, const int* state) noexcept nogil:
        if self.cost_of(point) < self.best_cost:
            self.best_cost = self.cost_of(point)
            memcpy(&self.best[0], state, self.best.shape[0] * sizeof(int))
        if self.setting.collect:
            insert(&self.archive, point, state)

    cdef void run(self, double pause, double until) noexcept nogil:
        cdef double now, counted
        while not self.finished:
            now = perf_counter()
            self.finished = (
                self.evaluations + self.step_evaluations > self.allowed
                or now - self.began >= self.seconds
                or self.best_cost <= self.setting.goal
            )
            if self.finished:
                self.progress = 1
                return
            counted = <double>self.evaluations / self.allowed
            self.progress = max(counted, (now - self.began) / self.seconds)
            if now >= pause or self.progress >= until:
                return
            self.step(self.progress)
            self.evaluations += self.step_evaluations


cdef size_t[::1] addresses(list chains):
    return np.array([<size_t><PyObject*><Chain?>each for each in chains], np.uintp)


def run_chains(list chains, double seconds, double until=1):
    """Run each chain on a thread, until its progress reaches `until` or `seconds` have passed."""
    cdef int index, turns, count = len(chains)
    cdef size_t[::1] objects = addresses(chains)
    if count == 1:  # It may start threads of its own, and OpenMP keeps no pool for nested ones.
        with nogil:
            (<Chain><PyObject*>objects[0]).run(perf_counter() + seconds, until)
        return
    for index in prange(count, nogil=True, schedule="static", chunksize=1, num_threads=count):
        turns = (count + team_size() - 1) // team_size()  # OMP_THREAD_LIMIT may make them share.
        (<Chain><PyObject*>objects[index]).run(perf_counter() + seconds / turns, until)


def meet(list chains, int islands=1):
    """Of chains of one kind, the worse half take over from the better half.

    They are dealt out in turn to so many islands, and meet only those of their own.
    """
    followers, followed = [], []
    for island in range(islands):
        ranked = sorted(chains[island::islands], key=attrgetter("best_cost"))
        ranked[0].pool(chains[island::islands])
        half = len(ranked) // 2
        followers += ranked[half:]
        followed += [ranked[place % half] for place in range(half, len(ranked))]
    cdef size_t[::1] worse = addresses(followers), better = addresses(followed)
    cdef int index, count = len(chains)
    # All threads, since OpenMP would end those that a smaller number leaves out.
    for index in prange(count, nogil=True, schedule="static", chunksize=1, num_threads=count):
        if index < worse.shape[0]:
            (<Chain><PyObject*>worse[index]).follow(<Chain><PyObject*>better[index])
