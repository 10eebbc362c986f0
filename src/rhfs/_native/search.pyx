"""The kernel of the default method. Its lanes hold floats, so there are twice as many."""

include "shop/calendar.pxi"
include "shop/shop.pxi"
include "shop/objective.pxi"
include "shop/plan.pxi"
include "shop/locks.pxi"
include "shop/couplings.pxi"
include "shop/loads.pxi"
include "shop/coupled_timer.pxi"
include "shop/bookings.pxi"
include "shop/tied_bookings.pxi"
include "shop/grid.pxi"
include "shop/floor.pxi"
include "shop/pauses.pxi"
include "shop/placement.pxi"
include "shop/timetable.pxi"
include "shop/archive.pxi"
include "search/changes.pxi"
include "search/chain.pxi"
include "search/floats.pxi"
include "search/tuner.pxi"

# Dispatch rules
include "search/queues.pxi"
include "search/dispatch.pxi"
include "search/rule_search.pxi"

# Orders of jobs and of segments
include "paper/layered.pxi"
include "search/segments.pxi"
include "search/annealer.pxi"
include "search/order_search.pxi"
include "search/segment_search.pxi"
include "search/line_search.pxi"
include "search/line.pxi"
include "search/beam_search.pxi"
include "search/insertion_search.pxi"
include "search/sequence_search.pxi"

# Single operations
include "search/plan_search.pxi"
include "search/softmax.pxi"
include "search/moves.pxi"
include "search/nodes.pxi"
include "search/heads_and_tails.pxi"
include "search/exits.pxi"
include "search/sweep.pxi"
include "search/local_search.pxi"
include "search/spans.pxi"
include "search/span_search.pxi"
include "search/graph.pxi"
include "search/tabu_search.pxi"

# Coupled shops
include "search/booking_queues.pxi"
include "search/booking_dispatch.pxi"
include "search/booking_search.pxi"
include "search/reinsertion.pxi"
include "search/load_search.pxi"

# Replans
include "search/linked.pxi"
include "search/mend_search.pxi"

sweep_evaluations = SCALAR_EVALUATIONS
