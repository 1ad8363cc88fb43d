"""The groups of a closed-loop run, sorted so that like is compared with like."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

Steering = Mapping[str, Mapping[str, str]]  # The summary's `trips` and `steer` of each group.


def contests(groups: Iterable[str], steering: Steering | None) -> dict[str, dict[str, str]]:
    """For each set of trips, the group that makes them under each kind of steering.

    It is empty unless that is all that tells the groups apart, and some of them share trips.
    """
    if not steering:
        return {}
    groups = list(groups)
    by_trips: dict[str, dict[str, str]] = defaultdict(dict)
    for group in groups:
        by_trips[steering[group]["trips"]][steering[group]["steer"]] = group
    has_every_group = sum(map(len, by_trips.values())) == len(groups)
    return dict(by_trips) if has_every_group and len(by_trips) < len(groups) else {}
