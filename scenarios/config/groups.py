"""Groups of UEs as Python gives them: a `Group`, or a bare mobility model."""

from collections.abc import Mapping
from typing import Any

from estimators.support.parameters import model, parameter
from scenarios.config.keys import GroupKeys
from scenarios.config.validation import without_none


@model
class Group(GroupKeys):
    """UEs that share a mobility model: in Python, what a table of `[[ues]]` is in a file.

    Examples
    --------
    >>> import cellpace
    >>> cars = cellpace.Group(mobility=cellpace.Linear(speed_kmh=60), name="car", count=3)
    >>> layout = cellpace.Poisson(density_per_km2=100)
    >>> list(cellpace.run(cellpace.Scenario(layout=layout, ues=cars, duration_s=60)).ues["ue"])
    ['car/0', 'car/1', 'car/2']
    """

    mobility: Any = parameter("A mobility model, or a DataFrame of times and positions.")


def with_groups_as_tables(keys: dict[str, Any]) -> dict[str, Any]:
    """A scenario's keys with the same form of `ues` as a file gives."""
    groups = keys.get("ues")
    if not isinstance(groups, list | tuple):
        return keys
    tables: list[Any] = []
    for number, given in enumerate(groups):
        if isinstance(given, Group):
            tables.append(without_none(vars(given)))
        elif isinstance(given, Mapping | list | str | int | float | None):
            tables.append(given)
        else:
            tables.append({"name": f"ue{number}" if len(groups) > 1 else "ue", "mobility": given})
    return keys | {"ues": tables}
