"""Schedule re-entrant hybrid flow shops for makespan and total tardiness."""

import os
import sys
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rhfs.errors import InputError as InputError
    from rhfs.generator import generate as generate
    from rhfs.io import from_tables as from_tables
    from rhfs.io import read as read
    from rhfs.io import read_schedule as read_schedule
    from rhfs.io import write as write
    from rhfs.methods.decoding import decode as decode
    from rhfs.methods.decoding import evaluate as evaluate
    from rhfs.methods.front import Front as Front
    from rhfs.methods.mip import Mip as Mip
    from rhfs.methods.paper.preferences import provisions as provisions
    from rhfs.methods.paper.sa import Annealing as Annealing
    from rhfs.methods.paper.vns_pa import VnsPa as VnsPa
    from rhfs.methods.run import Progress as Progress
    from rhfs.methods.run import Run as Run
    from rhfs.model.check import Violation as Violation
    from rhfs.model.explanation import explain as explain
    from rhfs.model.instance import Instance as Instance
    from rhfs.model.objective import Objective as Objective
    from rhfs.model.plant import Downtime as Downtime
    from rhfs.model.plant import Fact as Fact
    from rhfs.model.plant import MachineState as MachineState
    from rhfs.model.plant import Shift as Shift
    from rhfs.model.schedule import Schedule as Schedule
    from rhfs.replanning import replan as replan
    from rhfs.replanning.comparison import compare as compare
    from rhfs.solve import Interrupted as Interrupted
    from rhfs.solve import Result as Result
    from rhfs.solve import pareto_front as pareto_front
    from rhfs.solve import solve as solve

__version__ = "0.3.0"

_IMPORTED_IN = os.getpid()  # Another process id means a fork: see `_core.parallel`.

_HOMES = {
    "model.check": "Violation",
    "model.explanation": "explain",
    "errors": "InputError",
    "generator": "generate",
    "model.instance": "Instance",
    "io": "from_tables read read_schedule write",
    "methods.decoding": "decode evaluate",
    "methods.front": "Front",
    "methods.mip": "Mip",
    "methods.paper.preferences": "provisions",
    "methods.run": "Progress Run",
    "methods.paper.sa": "Annealing",
    "methods.paper.vns_pa": "VnsPa",
    "model.objective": "Objective",
    "model.plant": "Downtime Fact MachineState Shift",
    "replanning": "replan",
    "replanning.comparison": "compare",
    "model.schedule": "Schedule",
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
        module = f"rhfs.{name}"
        if module in _MOVED or (name.isidentifier() and name[:2] != "__" and find_spec(module)):
            return import_module(module)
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


def _moved(home: str, name: str) -> object:
    if name.startswith("__"):
        raise AttributeError(name)
    return getattr(import_module(f"rhfs.{home}"), name)


# Pickles name each class's module, and those of release 0.2 name these.
_MOVED = {
    "rhfs._feasibility": "model.check",
    "rhfs.front": "methods.front",
    "rhfs.instance": "model.instance",
    "rhfs.plant": "model",
    "rhfs.plant.rows": "model.plant",
    "rhfs.schedule": "model.schedule",
}
for _old, _home in _MOVED.items():
    sys.modules[_old] = ModuleType(_old)
    vars(sys.modules[_old])["__getattr__"] = partial(_moved, _home)
