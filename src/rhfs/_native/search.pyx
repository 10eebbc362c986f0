"""The kernel of the default method. Its lanes hold floats, so there are twice as many."""

include "shop.pxi"
include "plan.pxi"
include "placement.pxi"
include "timetable.pxi"
include "archive.pxi"
include "chain.pxi"
include "floats.pxi"

# Dispatch rules
include "queues.pxi"
include "dispatch.pxi"
include "rule_search.pxi"

# Orders of jobs and of legs
include "layered.pxi"
include "legs.pxi"
include "annealer.pxi"
include "order_search.pxi"
include "leg_search.pxi"
include "line_search.pxi"
include "sequence_search.pxi"

# Single operations
include "rounding.pxi"
include "rearrangements.pxi"
include "sweep.pxi"

sweep_evaluations = SCALAR_EVALUATIONS
