"""Equip an estimator from what a UE may know of its network: the same way for runs and logs.

A constructor is given each item of the knowledge that it names, unless the user has chosen a value.
Two optional hooks then let the estimator calibrate itself, and check the knowledge.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from numbers import Real
from typing import Any, NamedTuple, cast

import numpy as np

from estimators.support.errors import InputError
from estimators.support.knowledge import CalibrationTrips, NetworkKnowledge
from estimators.support.notes import WARNING, Note, warning
from estimators.support.parameters import Default
from estimators.support.sitemap import SiteMap
from scenarios.config.component import Component
from scenarios.config.estimator_choice import EstimatorChoice
from scenarios.config.validation import without_none
from scenarios.running.slots import make_slot
from simulator.copies import separate_copy
from simulator.layouts.network import Network
from simulator.plugins import blame
from simulator.recording.windows import EstimatorSlot

# What to tell the user if a required argument is known neither to them nor to us.
_REMEDIES = {
    "density_per_km2": "a density; give it with --density, or give --sites",
    "sites": "the sites' positions; give them with --sites",
    "calibration": "a model from `cellpace calibrate`; name it with the key model, or with --model",
}


class Equipped(NamedTuple):
    """An estimator that is ready for use."""

    estimator: Any  # Each UE gets one like it, from the slot.
    slot: EstimatorSlot
    told: Mapping[str, Any]  # The arguments that it has from the knowledge.
    density_per_km2: float | None  # The one that it assumes, if any.
    is_calibrated: bool  # Whether it has calibrated itself on trips.


def knowledge_of(network: Network, thresholds_kmh: tuple[float, float]) -> NetworkKnowledge:
    """What a network's sites tell a UE."""
    return NetworkKnowledge(
        thresholds_kmh=thresholds_kmh,
        density_per_km2=network.density_per_km2,
        sites=network.sites,
        sectors=network.effective_sectors,
        # Along a line, the sectors that a UE meets depend on its side, but the sites do not.
        sites_only=bool(network.sites.sectors and network.line_spacing_m),
        line_spacing_m=network.line_spacing_m,
    )


def equip(
    choice: EstimatorChoice,
    knowledge: NetworkKnowledge,
    notes: list[Note],
    trips: CalibrationTrips | None = None,
) -> Equipped:
    """Build, calibrate and check an estimator. Logs have no `trips` to calibrate on."""
    window_s = choice.window_s_or(knowledge.window_s)
    component = choice.component_with_keys()
    told = component.wanted(_offered(choice, component, knowledge, window_s))
    own_notes: list[Note] = []
    with _speaking_of(choice):
        _check_nothing_is_missing(component, told)
        built = component.build(**told)
        with blame(component.who):
            calibrated = _calibrated(built, choice, trips, own_notes)
            estimator = built if calibrated is None else calibrated
            if hasattr(estimator, "check_network"):
                found = estimator.check_network(knowledge) or ()
                own_notes.extend([cast(Note, found)] if isinstance(found, str) else found)
        own_notes += _sector_notes(component, told, knowledge)
        own_notes += _map_notes(component.chosen("sites"), knowledge.sites)
    notes += [_named(note, choice.name) for note in own_notes]
    notes += _unused_key_notes(choice, component, estimator)
    if not (component.takes("window_s") or choice.given_window_s):
        window_s = _own_window_s(estimator) or window_s

    is_calibrated = calibrated is not None
    is_copied = is_calibrated or component.is_object or hasattr(estimator, "shared_attributes")
    slot = make_slot(
        estimator,
        name=choice.name,
        who=component.who,
        window_s=window_s,
        step_s=choice.given_step_s or window_s,
        thresholds_kmh=choice.thresholds_kmh or knowledge.thresholds_kmh,
        build_anew=None if is_copied else partial(component.build, **told),
    )
    density_per_km2 = told.get("density_per_km2", component.chosen("density_per_km2"))
    return Equipped(estimator, slot, told, density_per_km2, is_calibrated)


def _own_window_s(estimator: Any) -> float | None:
    window_s = getattr(estimator, "window_s", None)
    return float(window_s) if isinstance(window_s, Real) else None


def settings_of(choice: EstimatorChoice, equipped: Equipped) -> dict[str, Any]:
    """What each estimator's entry in a summary begins with."""
    slot = equipped.slot
    return {"kind": choice.model.label, "window_s": slot.window_s, "step_s": slot.step_s}


def _offered(
    choice: EstimatorChoice, component: Component, knowledge: NetworkKnowledge, window_s: float
) -> dict[str, Any]:
    """The knowledge, under the names of the arguments that can take it."""
    calibration = knowledge.calibration
    offered: dict[str, Any] = {
        "density_per_km2": knowledge.density_per_km2,
        "thresholds_kmh": knowledge.thresholds_kmh,
        "window_s": window_s,
        "sites": knowledge.sites,
        "macro_tier": knowledge.macro_tier,
        "ping_pong_s": knowledge.ping_pong_s,
        "on_real_phone": knowledge.on_real_phone,
        "site_error_seed": knowledge.site_error_seed,
        "signal_fit": calibration.signal_fit if calibration else None,
    }
    if choice.needs_model:
        offered["calibration"] = choice.own_calibration or calibration
    return without_none(offered | _sector_arguments(component, knowledge))


def _sector_arguments(component: Component, knowledge: NetworkKnowledge) -> dict[str, Any]:
    """A count either leaves out the changes between a site's sectors, or allows for them."""
    if component.chosen("sites_only"):
        return {}
    suits_sites_only = knowledge.sites_only and component.chosen("sectors") is None
    if suits_sites_only and component.wanted({"sites_only": True}):
        return {"sites_only": True}
    default = component.default("sectors")
    is_assumed = isinstance(knowledge.sectors, Default)
    keeps_default = default is None or (is_assumed and default is not ...)
    if knowledge.sectors == 1 and keeps_default:
        return {}
    return {"sectors": knowledge.sectors}


def _check_nothing_is_missing(component: Component, told: Mapping[str, Any]) -> None:
    for name in component.missing():
        if name not in told:
            raise InputError(f"it needs {_REMEDIES.get(name, f'its argument {name}')}")


def _calibrated(
    estimator: Any, choice: EstimatorChoice, trips: CalibrationTrips | None, notes: list[Note]
) -> Any:
    """The estimator after its hook `calibrated_on`, or None if nobody asks for that."""
    if not hasattr(estimator, "calibrated_on"):
        return None
    is_needed = getattr(estimator, "needs_calibration", False)
    if not (is_needed or choice.calibrate):
        return None
    if trips is None and is_needed:
        raise InputError(
            "it needs a local calibration on logs: give --model, made by `cellpace calibrate` "
            "from logs of the same network with GPS and RSRP"
        )
    if trips is None:
        raise InputError("calibrate takes simulated trips, which logs lack; remove it")
    if choice.calibrate is False:
        notes.append(warning("no_effect", "it was calibrated although calibrate is false."))
    calibrated = separate_copy(estimator).calibrated_on(trips, notes)
    if calibrated is None:
        raise InputError("calibrated_on must return the estimator to use")
    return calibrated


def _sector_notes(
    component: Component, told: Mapping[str, Any], knowledge: NetworkKnowledge
) -> Iterator[Note]:
    """Warn of an estimator that goes by the density of sites, and would miscount sectors."""

    def has(name: str) -> bool:
        return name in told or component.chosen(name) is not None

    if knowledge.sectors == 1 or not has("density_per_km2"):
        return
    # An object that can be told nothing may have a 1 merely as its default.
    own_sectors = component.chosen("sectors")
    is_in_doubt = own_sectors == 1 and not component.takes("sectors")
    if not has("sites") and (is_in_doubt or not has("sectors")):
        yield warning(
            "sectors",
            "it cannot allow for sectors, and takes each change of cell for one of site. "
            + _sector_remedy(component),
        )
    elif knowledge.line_spacing_m and own_sectors not in (None, 1):
        yield warning(
            "sectors",
            "its key sectors is taken as for sites all over the plane. Along a line, a UE meets "
            "another number of sectors; remove the key to use that.",
        )


def _sector_remedy(component: Component) -> str:
    if component.takes("sectors"):
        return "Say how many a site has, with --sectors."
    if component.takes("sites"):
        return "Give --sites."
    if component.is_object:
        return "Give a class with an argument sectors or sites, in place of the object."
    return "Give it an argument sectors or sites."


def _map_notes(own_sites: Any, sites: SiteMap | None) -> Iterator[Note]:
    """Check a map that the user has given to an estimator against the network's."""
    if not isinstance(own_sites, SiteMap) or sites is None or own_sites is sites:
        return
    if sites.sectors and not (own_sites.sectors or own_sites.ids is not None):
        raise InputError(
            "its map has no sectors, so it would take the network's cell numbers for those of "
            "sites; give its SiteMap the network's sectors"
        )
    cells = own_sites.cell_ids_of(np.arange(own_sites.cell_count))
    if all(sites.index_of(cell) is None for cell in cells):
        yield warning(
            "map_mismatch",
            "its map has no cell id in common with the network, so it is of no use. Give its "
            "SiteMap the network's ids.",
        )


def _unused_key_notes(
    choice: EstimatorChoice, component: Component, estimator: Any
) -> Iterator[Note]:
    """Warn of the keys beside an estimator that cannot reach it."""
    for key, value in choice.keys_for_model().items():
        own_value: Any = _own_window_s(estimator) if key == "window_s" else component.chosen(key)
        if component.takes(key) or np.array_equal(value, own_value):
            continue
        if own_value is not None:
            yield warning(
                "overruled",
                f"{component.key}.{key} is {value}, but '{choice.name}' keeps its own "
                f"{own_value}. Remove the key, or give a class that takes it.",
            )
        elif key == "density_per_km2":  # The others serve to score it, at least.
            yield warning(
                "no_effect",
                f"{component.key}.{key} has no effect, as '{choice.name}' is not built from a "
                "class that takes it.",
            )


def _named(note: Note | str, name: str) -> Note:
    """A note of an estimator's, with its name. A bare text is a warning."""
    if not isinstance(note, Note):
        note = warning("unsuited", str(note))
    opening = WARNING if note.is_warning else ""
    return Note(opening + _with_name(note.removeprefix(WARNING), name), note.code)


def _with_name(text: str, name: str) -> str:
    if text.startswith("it "):
        return f"'{name}' {text.removeprefix('it ')}"
    return f"'{name}': {text}"


@contextmanager
def _speaking_of(choice: EstimatorChoice) -> Iterator[None]:
    """Within this block, a refusal that does not name the estimator comes to do so."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(choice.model.key):
            raise
        raise InputError(_with_name(str(error), choice.name)) from error.__cause__
