"""Schedule re-entrant hybrid flow shops for makespan and total tardiness."""

import os
import sys
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rhfs._feasibility import Violation as Violation
    from rhfs.decoding import decode as decode
    from rhfs.decoding import evaluate as evaluate
    from rhfs.errors import InputError as InputError
    from rhfs.front import Front as Front
    from rhfs.generator import generate as generate
    from rhfs.instance import Instance as Instance
    from rhfs.io import from_tables as from_tables
    from rhfs.io import read as read
    from rhfs.io import read_schedule as read_schedule
    from rhfs.io import write as write
    from rhfs.methods.mip import Mip as Mip
    from rhfs.methods.paper.preferences import provisions as provisions
    from rhfs.methods.paper.sa import Annealing as Annealing
    from rhfs.methods.paper.vns_pa import VnsPa as VnsPa
    from rhfs.methods.run import Progress as Progress
    from rhfs.plant.rows import Downtime as Downtime
    from rhfs.plant.rows import Fact as Fact
    from rhfs.plant.rows import MachineState as MachineState
    from rhfs.plant.rows import Shift as Shift
    from rhfs.replanning import replan as replan
    from rhfs.schedule import Schedule as Schedule
    from rhfs.solve import Interrupted as Interrupted
    from rhfs.solve import Result as Result
    from rhfs.solve import pareto_front as pareto_front
    from rhfs.solve import solve as solve

__version__ = "0.2.0"

_IMPORTED_IN = os.getpid()  # Another process id means a fork: see `_core.parallel`.

_HOMES = {
    "_feasibility": "Violation",
    "errors": "InputError",
    "generator": "generate",
    "instance": "Instance",
    "io": "from_tables read read_schedule write",
    "decoding": "decode evaluate",
    "front": "Front",
    "methods.mip": "Mip",
    "methods.paper.preferences": "provisions",
    "methods.run": "Progress",
    "methods.paper.sa": "Annealing",
    "methods.paper.vns_pa": "VnsPa",
    "plant.rows": "Downtime Fact MachineState Shift",
    "replanning": "replan",
    "schedule": "Schedule",
    "solve": "Interrupted Result pareto_front solve",
}
__all__ = sorted(" ".join(_HOMES.values()).split())


class _Package(ModuleType):
    """Names are loaded on first use, so that `rhfs --help` does not wait for NumPy."""

    def __getattr__(self, name: str) -> object:
        for home, names in _HOMES.items():
            if name in names.split():
                vars(self)[name] = getattr(import_module(f"rhfs.{home}"), name)
                return vars(self)[name]
        if name.isidentifier() and not name.startswith("__") and find_spec(f"rhfs.{name}"):
            return import_module(f"rhfs.{name}")
        raise AttributeError(f"module 'rhfs' has no attribute {name!r}")

    def __setattr__(self, name: str, value: object) -> None:
        # Importing the module `solve` must not hide the function.
        if name != "solve" or not isinstance(value, ModuleType):
            super().__setattr__(name, value)

    def __reduce__(self) -> tuple[object, ...]:
        """Dask and joblib send a function's modules along with it, but only plain ones unaided."""
        return import_module, (__name__,)

    def __dir__(self) -> list[str]:
        return sorted({*__all__, *vars(self)})


sys.modules[__name__].__class__ = _Package
