"""Keys that take a number, or a table with one for each mobility state."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic_core import CoreSchema, core_schema

from estimators.interface import STATES

ByState = float | dict[str, float]


@dataclass(frozen=True)
class EachWithin:
    """The limits of a `ByState` key, for its annotation. They hold for each state's number."""

    ge: float
    le: float

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> CoreSchema:
        """Have pydantic check a number, or each state's number, against the limits."""
        number = core_schema.float_schema(ge=self.ge, le=self.le, allow_inf_nan=False)
        return core_schema.no_info_wrap_validator_function(_checked, number)


def _checked(value: Any, as_number: Callable[[Any], float]) -> ByState:
    if not isinstance(value, Mapping):
        return as_number(value)
    if set(value) != set(STATES):
        given = ", ".join(map(str, value)) or "none"
        raise ValueError(f"a table needs the keys {', '.join(STATES)}, but has {given:.80}")
    if any(isinstance(each, bool) for each in value.values()):
        raise ValueError("each state needs a number, not true or false")
    return {state: as_number(value[state]) for state in STATES}


def in_state(value: ByState, state: str) -> float:
    return float(value[state] if isinstance(value, Mapping) else value)


def differs_by_state(value: Any) -> bool:
    is_table = isinstance(value, Mapping) and set(value) == set(STATES)
    return is_table and len(set(value.values())) > 1
