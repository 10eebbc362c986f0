"""The tuned constants of the default method.

They come from trials on shops of every kind in the benchmarks. A share is of what is left of the
epoch's budget at that point. A lead is one cost over another. What depends on the shop or the
budget is a formula beside its use: the usual rule in `rules.py`, the cooling in `spaces.py`, and
the widths in `sweeps.py`. Native searches have their own constants at the top of their files.
"""

GOLDEN = (5**0.5 - 1) / 2  # Its multiples spread evenly between whole numbers.

# The first epoch has so many sweeps for each operation to that power, and at least so many.
EPOCH_SWEEPS, EPOCH_POWER, LEAST_EPOCH = 0.006, 2.5, 1500
EPOCH_GROWTH = 1.5
LAST_EPOCH = 2.5  # One takes all that is left, if that is less than so many times its due.

# The most of an annealer's steps that go uphill at first: to search afresh, and to refine.
HOT, WARM = 0.5, 0.25

# Starts
SORTS = 0.05
FIRST_RULES = 0.03
STRETCHES = (1.1, 1.3, 0.9, 1.6, 2.0, 0.7)  # Guesses at a bottleneck's time, over its processing.

# Shops that have a search of their own
ONE_MACHINE = 0.95
FLOW_LINE = 0.92
SHORT_FLOW_LINE, FEW_JOBS = 0.15, 30  # They are soon in their best order, and gain by passing.

# Lines with late jobs
LINE_TRIAL = 0.12
LINE_TRIAL_SWEEPS = 0.06
BEAMS = 0.4  # Alone, if they win the trial in a line of single machines.
LINE_FINAL, PARALLEL_LINE_FINAL = 0.85, 0.5  # Sweeps gain more where jobs can pass at no cost.
LINE_RULES = 0.12  # In place of that final, if no order has a chance.
LINE_SWEEPS, LINE_BREADTH = 0.97, 1.7  # After the final, with parallel machines.
LINE_HOT, LINE_WARM = 0.07, 0.025  # First temperatures: to anneal afresh, and after beams.
# The native `Guide` of a beam, and how far mutants stray from it.
GUIDE = {
    "price": (-0.35, 0.5),
    "tilt": (1.2, 0.7),
    "early": (0, 0.4),
    "patience": (0.5, 1.5),
    "idle": (0.7, 0.6),
}
LINE_FINALIST_LEAD = 1.02
LINE_GIVEN_UP_LEAD = 1.05  # Of the best order over the start, after sweeps of both.

# Re-entrant shops without setups, for the makespan
TABU_SWEEPS = 0.2  # For each operation, below which a tabu search gets nowhere.
TABU_TRIAL, TABU = 0.08, 0.95
TABU_LEAD = 1.002  # So it wins a near tie.
BEFORE_TABU = 0.9  # For the others, if they win.

# A budget that is too small for a race goes to the annealing of passes.
SWEEPS_TO_RACE, SWEEPS_FOR_EACH_JOB = 200, 0.7
PASSES_ALONE = 0.6

# A race. Each pair is for when sweeps gain, and for when they do not.
TRIAL, TRIAL_SEARCH = 0.28, 0.55
FINAL, FINAL_SEARCH = (0.35, 0.65), (0.55, 0.9)
FINALIST_LEAD = (1.06, 1.01)
TRIAL_TEAM, FINAL_TEAM = 4, 16  # Threads for each runner, if there are many.
WORTHWHILE = 0.005  # A gain by sweeps, as a share of the cost.
JOBS_SQUARED_FOR_A_SWEEP = 40  # An annealer needs a sweep's time for so many, to beat a rule.
SPARSE = 16  # Machines tried for each that can be used, beyond which annealers count as slower.

# Without a race
RULES = 0.22
SPEED_UP, MOST_DOUBLINGS = 0.0025, 12  # What each doubling of the sweeps takes off all completions.
SPED_UP_LEAD = 1.15  # A plan that counts on that may cost more than the start, until it is swept.
PROBE, RULES_AFTER_PROBE = 0.12, 0.85

# Polishing
PLANS, MOST_PLANNED = 0.5, 60  # Operations, up to which whole plans are annealed among breaks.
POLISH_ROUNDS = 4
LAST_BREADTHS = (0.5, 1.0)  # A lone thread gains more from one long search than from two.
POLISH_ANNEALING = (0.75, 0.9)
# What a plan may lose when segments take it over. A hundredth of a makespan is as hard to win back
# as a tenth of a tardiness.
MAKESPAN_LOSS, TARDINESS_LOSS = 0.02, 0.3

# Fronts. The shares are for the least makespan, the least tardiness and the middle; gaps get the
# rest. Where all depends on sweeps, tardiness takes by far the longest.
RACING_FRONT, SWEEPING_FRONT = (0.15, 0.68, 0.3), (0.06, 0.82, 0.2)
# While half of the threads seek the least tardiness, the others only need a rough idea of it.
DIVIDED, DIVIDED_FRONT = 0.88, (0.2, 0.15, 0.12)
MOST_GAPS = 16  # Searches that an epoch aims at the widest gap,
GAP_SWEEPS = 30  # if it has time for so many sweeps in each.
WIDE_GAP = 0.12  # Of the front, on either axis. Polishing would only add points at its sides.
GAP_PATIENCE = 1.05  # A gap counts as that much narrower after each try that leaves it as it is.
# New starts: how far from the left side's place to the right one's, and a nudge on top.
PROBES = ((0.5, 0.0), (0.7, 0.08), (0.3, -0.08))
# Branches: whether from the right side, and the share of it that is kept.
BRANCHES = ((True, 0.6), (False, 0.3), (True, 0.3))
BRANCH_LEAN = 0.3  # From the left, the makespan counts that much less than at the level weight.
# A dominated plan is polished for a gap if it lies that near its middle, as a share of the gap, and
# at most that far behind, as a share of the front. The measure that it lacks counts so much more.
RUNNER_UP_ASIDE, RUNNER_UP_BEHIND, RUNNER_UP_LEAN = 0.33, 0.25, 10
COMPROMISE_RULES = 0.35
WEIGHT_FALLS = 300  # By this factor for each unit of a search's place on the front.

# Dispatch rules to start from, beside the usual one of `rules.py`.
# For makespan: first the operation that is the least share of its job's remaining work.
BY_SHARE = {"rest": -1.0, "own": 1.0, "patience": 1.5}
# For the maximum lateness: the least slack, whatever the weights.
BY_SLACK = {"rest": 0.0, "own": 0.2, "weight": 0.0, "haste": -1.0}
# For work that cannot pause: the longest operation that still fits the shift.
LONGEST_FIRST = {"rest": 0.0, "own": -2.0, "crowding": 0.0, "misfit": 6.0}
# The tries whose best give the next mutants: a share of all that there is time for, and at most.
REMEMBERED, MOST_REMEMBERED = 0.1, 100
STAGE_SPREAD = 0.6  # How far mutants stray in the price of a stage's setups.
FEEDER_LEAD = 3.0  # Over the heaviest job, in the logarithm of its weight.
ASSEMBLY_LEAD = 2.0  # The time that an assembly is expected to take, over its work.

# Relaxations
BUSY_FROM = (0.75, 0.4)  # Of the highest load. There is a relaxation for each.
QUEUEING = 1.03  # What a job takes to pass the other stages, over its own work there.

# Late jobs as a term
REACH = 3  # Typical times, over which the cost of a late job is spread.
FEW_LATE = 0.05  # Of the jobs. If no more are given up, a search for tardiness comes first,
BY_TARDINESS = 0.4  # for this share.

# Coupled shops. The native `BookingRule`, and how far mutants stray from it.
BOOKING_RULE = {
    "rest": (0.9, 0.7),
    "own": (0.2, 0.4),
    "weight": (1.1, 0.5),
    "crowding": (0.1, 0.5),
    "haste": (-2.0, 1),
    "setup": (1.7, 1),
    "patience": (3.7, 1),
    "misfit": (2.2, 1),
    "lead": (0.3, 0.7),
    "thrift": (-0.5, 1),
    "left": (0, 0.5),
    "onward": (0.3, 1),
    "filling": (1.4, 1),
    "linger": (-0.2, 1),
    "delay": (0.6, 1),
    "foresight": (-0.5, 0.7),
    "far": (2.2, 1),
    "gaps": (0, 0),
}
BOOKING_FOR_MAKESPAN = {"rest": -0.5, "own": 0.0, "weight": 0.0, "haste": -7.0}
JOB_SPREAD, SWEEPS_FOR_EACH_NUMBER = 0.5, 20
# The rules' share falls with the logarithm of the sweeps that there is time for, over the
# operations. The share of the annealer's steps that go uphill rises with it.
BOOKING_RULES, BOOKING_RULES_FALL, LEAST_BOOKING_RULES = 0.88, 0.13, 0.1
LOADS_UPHILL, LOADS_HOTTEST = 0.055, 0.3
MOST_ANNEALED = 50_000  # Operations.
MOST_IN_NO_WAIT_LINE = 3000  # Jobs, since it needs a setup for each pair.

# The fluid relaxation of a coupled shop
FLUID_PERIODS, FLUID_STAGES, FLUID_JOBS = 32, 24, 400  # The busiest stages, and a sample of jobs.
FLUID_HORIZON = 1.3  # Over the longest job or load.
FLUID_SOFTNESS = 0.15  # Of what a period's delay costs a typical job.
FLUID_LEAST_FLOW = 0.05  # So that a job with time to spare does not dawdle.
FLUID_STEPS, FLUID_OVERLOAD = 250, 0.02  # The search for prices ends at either.
FLUID_RANK = 0.4  # What a period adds to an operation's rank.
FLUID_LEAST_JOBS, FLUID_MOST_JOBS = 100, 10_000  # Fewer are no fluid, and more take much memory.
FLUID_LEAST_WORK = 2e7  # Operations that a thread must have time to sweep: about 4 s.

# Threads that sweep a plan together
SHORTEST_SPAN, MOST_SPANS = 36, 32  # Operations for each machine; a shorter one is mostly edges.
ROUND = 5.7  # Its sweeps, over the root of the spans. Between rounds, most threads wait.
FEWEST_ROUNDS = 12
MOST_IN_ROUND = 300_000  # Operations that a thread sweeps, since Ctrl-C and the clock must wait.
LEAST_SLACK = 0.3  # The share of the slack that a span is shown, if there are very many.
COPIES_SPREAD, MEETINGS_FOR_A_COPY = 0.7, 4  # Copies differ in width by up to their number to this.
FIRST_MEETING = 0.4  # Before that, a plan's cost hardly tells how well it will end.

# Threads that tune rules together
ISLAND = 8  # The fewest that tune a rule apart from the others.
STEPS_BETWEEN_MEETINGS = 3
MOST_MEETINGS = 50

# Replans
REPLAN_FREE = 0.2
# For each round, the operations that it takes from the free plan, and the changes that it has for
# mending that graft. Both are shares of the changes that are allowed.
REPLAN_GRAFTS, REPLAN_TO_MEND = (0, 0.15, 0.1, 0.05), 0.05
REPLAN_GRAFT_LEAD = 1.03  # Over the plan without a graft, beyond which there is no other.
REPLAN_BREADTHS = (3.0, 7.0)  # The price keeps a wide soft maximum from reshaping the plan.
# Of the annealer's usual steps uphill: to tidy up, and to search.
REPLAN_COOL, REPLAN_WARM = 0.1, 0.45
REPLAN_LOADS = 0.05  # In a coupled shop it is as cool as with that share of the time.
REPLAN_AFRESH = 0.7  # If that share may change there, the free plan itself has a chance.
REPLAN_PRICES = 200  # The highest first temperature, whatever the weights of the jobs.
REPLAN_SWEEPS_TO_ANNEAL = 1.0  # For each operation, below which annealing is left to tidy up.
# The share of the budget for the rounds, if annealing does more than tidy up.
REPLAN_AMONG_BREAKS, REPLAN_WITHOUT_BREAKS = 0.25, 0.75
REPLAN_MOST_AIMED = 0.38  # The share of the operations that sweeps set out to change, at most.
