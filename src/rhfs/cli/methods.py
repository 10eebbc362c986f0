"""The flags that tune a method."""

from dataclasses import dataclass, fields
from typing import Annotated, Any

from typer import Option

from rhfs._validation import as_choice
from rhfs.cli.options import flag, split
from rhfs.errors import InputError
from rhfs.methods.mip import Mip
from rhfs.methods.paper.sa import Annealing
from rhfs.methods.paper.vns_pa import VnsPa
from rhfs.methods.run import Method
from rhfs.solve import METHODS

_OWNERS = {field.name: kind.name for kind in (VnsPa, Annealing, Mip) for field in fields(kind)}


def _tuning(name: str, text: str, metavar: str | None = None) -> Any:
    """An option whose help names its method and that method's own default."""
    default = getattr(METHODS[_OWNERS[name]], name)
    shown = ",".join(f"{part:g}" for part in default) if isinstance(default, tuple) else default
    suffix = "" if default is None else f"  [default: {shown}]"
    return Option(metavar=metavar, help=f"{_OWNERS[name]}: {text}{suffix}")


@dataclass(frozen=True)
class Tuning:
    """The fields of `VnsPa`, `Annealing` and `Mip`."""

    max_it: Annotated[int | None, _tuning("max_it", "rounds of swap, shift and inversion.")] = None
    neighbours: Annotated[
        int | None, _tuning("neighbours", "neighbours in a step; by default one for each job.")
    ] = None
    provisions: Annotated[
        str | None, _tuning("provisions", "those that count towards Z.", "N,N,...")
    ] = None
    threshold: Annotated[int | None, _tuning("threshold", "the least Z that is accepted.")] = None
    angle_band: Annotated[
        str | None, _tuning("angle_band", "the degrees that meet provision 1.", "LOW,HIGH")
    ] = None
    ties: Annotated[
        bool | None, Option("--ties", help="vns-pa: a tie meets provisions 3 to 7.")
    ] = None
    temperature: Annotated[
        float | None, _tuning("temperature", "the first temperature, over the mean move's change.")
    ] = None
    cooling: Annotated[
        float | None, _tuning("cooling", "the last temperature, as a share of the first.")
    ] = None
    samples: Annotated[int | None, _tuning("samples", "moves sampled to set the temperature.")] = (
        None
    )
    warm_start: Annotated[
        int | None, _tuning("warm_start", "evaluations spent on a first schedule.")
    ] = None

    def method(self, name: str) -> Method:
        """The method of this name, with these parameters."""
        as_choice("--method", name, METHODS)
        values = {field: value for field, value in vars(self).items() if value is not None}
        for field in values:
            if _OWNERS[field] != name:
                raise InputError(f"{flag(field)} is for --method {_OWNERS[field]}, not {name}")
        if self.provisions is not None:
            values["provisions"] = split("provisions", self.provisions, int)
        if self.angle_band is not None:
            values["angle_band"] = split("angle_band", self.angle_band, float)
        return METHODS[name](**values)
