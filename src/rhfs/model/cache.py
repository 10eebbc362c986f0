"""What is worked out from an instance, once."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar, cast

Owner = TypeVar("Owner")
Value = TypeVar("Value")


def kept(derive: Callable[[Owner], Value]) -> Callable[[Owner], Value]:
    """Keep the result in the argument, for as long as that lives. It need not be hashed."""
    key = f"_{derive.__name__}"

    @wraps(derive)
    def cached(owner: Owner) -> Value:
        if key not in vars(owner):
            vars(owner)[key] = derive(owner)
        return cast("Value", vars(owner)[key])

    return cached
