"""Large, unchanging parts of a model, which all the UEs' copies of that model share."""

from typing import Any, Self


class Shared:
    """A base for objects that never change, so that a deep copy can be the object itself."""

    __slots__ = ()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self
