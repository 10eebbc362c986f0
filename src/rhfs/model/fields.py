"""What is declared about a field, once. Copying, storing, comparing and scaling all go by it."""

from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, Literal


@dataclass(frozen=True)
class Declared:
    """A field of an instance, or of the work that is left in one.

    Attributes
    ----------
    axes
        What an array is indexed by. Anything else has none.
    time
        Whether its values are lengths of time or moments. Another unit changes both kinds, and
        another origin only the moments.
    on_clock
        Whether such a time goes on while the plant is closed.
    json
        Its type in a JSON file, unless it is an array of numbers.
    since
        The first version of the instance format that has it. Later ones omit it while it is unused.
    searched
        Whether a search can tell it from another value. Names are not.
    """

    axes: tuple[str, ...] = ()
    time: Literal["duration", "instant"] | None = None
    on_clock: bool = False
    json: Any = None
    since: int = 1
    searched: bool = True


def declared(*axes: str, **facts: Any) -> Any:
    """A dataclass field with a `Declared`."""
    return field(metadata={Declared: Declared(axes, **facts)})


@cache
def declarations(holder: Any) -> dict[str, Declared]:
    """Those of a dataclass, in the order of its fields."""
    return {each.name: each.metadata[Declared] for each in fields(holder) if each.metadata}
