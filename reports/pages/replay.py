"""The data that `templates/replay.js` reads."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from reports.figures.steps import Steps, densest, steps_of_trip, true_speed
from reports.figures.style import COLOURS, STATE_COLOURS
from reports.storage.sample_trips import json_list

MAX_REPLAY_BYTES = 2_000_000  # It keeps a page small, however large the run.


def replay_data(
    summary: Mapping[str, Any], sample_trips: Mapping[str, Any]
) -> dict[str, Any] | None:
    """As many trips as fit, or None if none does."""
    trips = []
    size_bytes = 0
    for stored in sample_trips["trips"]:
        trip = _replayed_trip(stored, summary)
        size_bytes += len(json.dumps(trip))
        if size_bytes > MAX_REPLAY_BYTES:
            break
        trips.append(trip)
    if not trips:
        return None
    return {
        "trips": trips,
        "spacing": sample_trips.get("spacing_m"),
        "colours": COLOURS,
        "stateColours": STATE_COLOURS,
        "thresholds": summary["thresholds_kmh"],
    }


def _replayed_trip(trip: Mapping[str, Any], summary: Mapping[str, Any]) -> dict[str, Any]:
    steps_by_name = steps_of_trip(trip, summary)
    truth = true_speed(trip, steps_by_name)
    last_answers_s = [steps.t_s[-1] for steps in steps_by_name.values() if len(steps.t_s)]
    return {
        **trip,
        "truth": {"t_s": json_list(truth.t_s, 3), "kmh": json_list(truth.speed_kmh, 2)},
        # As pairs, since JavaScript reorders an object's keys if they look like numbers.
        "estimators": [(name, _columns(steps)) for name, steps in steps_by_name.items()],
        "end_s": max([truth.t_s[-1], *last_answers_s]),
        "opening_s": _opening_s(trip, steps_by_name, truth.t_s),
    }


def _columns(steps: Steps) -> dict[str, Any]:
    return {
        "t_s": json_list(steps.t_s, 3),
        "est_kmh": json_list(steps.values("est_kmh"), 1),
        "state": json_list(steps.values("state"), 0),
    }


def _opening_s(
    trip: Mapping[str, Any], steps_by_name: Mapping[str, Steps], t_s: np.ndarray
) -> float:
    """A moment with something to see: half the handovers are past, and all have answered."""
    events_s = [t_s[0], *trip["handovers"]["t_s"], t_s[-1]]
    middle = len(events_s) // 2
    middle_s = (events_s[middle - 1] + events_s[middle]) / 2
    first_answers_s = [steps.t_s[0] for steps in steps_by_name.values() if len(steps.t_s)]
    opening_s = max([middle_s, *first_answers_s])
    if "path" in trip or not first_answers_s:
        return float(opening_s)
    # A log may have a gap just there, so go on to the next estimate.
    steps = densest(steps_by_name)
    answers_s = steps.t_s[steps.values("state") >= 0]
    return float(min(answers_s[answers_s >= opening_s], default=opening_s))
