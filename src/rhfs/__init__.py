"""Schedule re-entrant hybrid flow shops for makespan and total tardiness."""

import os
import sys
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rhfs._feasibility import Violation
    from rhfs.decoding import decode, evaluate
    from rhfs.errors import InputError
    from rhfs.front import Front
    from rhfs.generator import generate
    from rhfs.instance import Instance
    from rhfs.io import from_tables, read, read_schedule, write
    from rhfs.methods.mip import Mip
    from rhfs.methods.paper.preferences import provisions
    from rhfs.methods.paper.sa import Annealing
    from rhfs.methods.paper.vns_pa import VnsPa
    from rhfs.methods.run import Progress
    from rhfs.schedule import Schedule
    from rhfs.solve import Interrupted, Result, pareto_front, solve

__version__ = "0.1.0"

_IMPORTED_IN = os.getpid()  # Another process id means a fork: see `_core.parallel`.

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
    "schedule": "Schedule",
    "solve": "Interrupted Result pareto_front solve",
}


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
