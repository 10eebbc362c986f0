"""Schedule re-entrant hybrid flow shops for makespan and total tardiness."""

from rhfs._feasibility import Violation
from rhfs.errors import InputError
from rhfs.experiments.generator import generate
from rhfs.instance import Instance
from rhfs.io import from_tables, read, read_schedule, write
from rhfs.methods.decoding import decode, evaluate
from rhfs.methods.front import Front
from rhfs.methods.mip import Mip
from rhfs.methods.preferences import provisions
from rhfs.methods.run import Progress
from rhfs.methods.sa import Annealing
from rhfs.methods.vns_pa import VnsPa
from rhfs.schedule import Schedule
from rhfs.solve import Interrupted, Result, pareto_front, solve

__version__ = "0.1.0"

__all__ = [
    "Annealing",
    "Front",
    "InputError",
    "Instance",
    "Interrupted",
    "Mip",
    "Progress",
    "Result",
    "Schedule",
    "Violation",
    "VnsPa",
    "decode",
    "evaluate",
    "from_tables",
    "generate",
    "pareto_front",
    "provisions",
    "read",
    "read_schedule",
    "solve",
    "write",
]
