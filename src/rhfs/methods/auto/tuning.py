"""The tuned constants of the default method's strategy.

They come from trials on shops of every kind in the benchmarks. A share is of what is left of the
epoch's budget at that point. A lead is one cost over another.
"""

# Starts
SORTS = 0.05
FIRST_RULES = 0.03

# Shops that have a search of their own
ONE_MACHINE = 0.95
FLOW_LINE = 0.92
SHORT_FLOW_LINE, FEW_JOBS = 0.15, 30  # They are soon in their best order, and gain by passing.

# Lines with late jobs
LINE_TRIAL = 0.12
LINE_TRIAL_SWEEPS = 0.06
LINE_FINAL, PARALLEL_LINE_FINAL = 0.8, 0.55  # Sweeps gain more where jobs can pass at no cost.
LINE_SWEEPS, LINE_BREADTH = 0.7, 1.5  # After the final, with parallel machines.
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
PROBE, RULES_AFTER_PROBE = 0.12, 0.85

# Polishing
PLANS, MOST_PLANNED = 0.5, 60  # Operations, up to which whole plans are annealed among breaks.
POLISH_ROUNDS = 4
POLISH_ANNEALING = (0.75, 0.9)
# What a plan may lose when segments take it over. A hundredth of a makespan is as hard to win back
# as a tenth of a tardiness.
MAKESPAN_LOSS, TARDINESS_LOSS = 0.02, 0.3

# Fronts. The shares are for the least makespan, the least tardiness and the middle; gaps get the
# rest. Where all depends on sweeps, tardiness takes by far the longest.
RACING_FRONT, SWEEPING_FRONT = (0.15, 0.68, 0.3), (0.06, 0.82, 0.2)
MOST_GAPS = 16  # Searches that an epoch aims at the widest gap,
GAP_SWEEPS = 30  # if it has time for so many sweeps in each.
WIDE_GAP = 0.2  # Of the front, on either axis. Polishing would only add points at its sides.
COMPROMISE_RULES = 0.35
