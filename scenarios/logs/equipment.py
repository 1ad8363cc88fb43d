"""Give each estimator that runs on logs what it needs of the user's model and sites."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from estimators.calibration import Calibration
from estimators.signal_fit import SignalFit
from estimators.support.cell_sites import CellSites
from estimators.support.errors import InputError
from estimators.support.parameters import MAX_DENSITY_PER_KM2, MIN_DENSITY_PER_KM2
from estimators.support.units import M2_PER_KM2
from scenarios.config.estimator_choice import EstimatorChoice
from scenarios.config.validation import fields_of
from scenarios.logs import advice
from scenarios.logs.site_lists import serving_sites
from scenarios.readers.model_file import calibration_of
from scenarios.running.slots import make_slot
from simulator.recording.playback import Recording
from simulator.recording.windows import EstimatorSlot


class Equipment(NamedTuple):
    calibration: Calibration | None
    sites: CellSites | None
    recordings: Sequence[Recording]
    notes: list[str]

    def slots(
        self, choices: Sequence[EstimatorChoice], thresholds_kmh: tuple[float, float]
    ) -> list[EstimatorSlot]:
        density_per_km2 = self._density_per_km2()
        slots = []
        are_sites_used = False
        for choice in choices:
            offered = self._offered(choice)
            are_sites_used |= "sites" in offered
            slot = make_slot(choice, thresholds_kmh, density_per_km2, **offered)
            if choice.model.kind == "map" and self._has_phone_logs():
                # Real handovers stray far from the borders, so it averages over its window.
                slot = replace(slot, estimates_current_speed=False)
            slots.append(slot)
        if self.sites and not are_sites_used:
            self.notes.append(
                "Warning: none of these estimators uses the positions of the sites. Add "
                "--estimator map, or calibrate the model with --sites."
            )
        return slots

    def _has_phone_logs(self) -> bool:
        return any(recording.samples is not None for recording in self.recordings)

    def _density_per_km2(self) -> float | None:
        """For an estimator that was given none: the model's, or that around the logs' sites."""
        if self.calibration and self.calibration.density_per_km2 > 0:
            return self.calibration.density_per_km2
        if self.sites is None:
            return None
        used = serving_sites(self.sites, self.recordings)
        spacing_m = fmean(self.sites.local_spacing_m(site) for site in used)
        return float(np.clip(M2_PER_KM2 / spacing_m**2, MIN_DENSITY_PER_KM2, MAX_DENSITY_PER_KM2))

    def _offered(self, choice: EstimatorChoice) -> dict[str, Any]:
        model = choice.model
        if model.kind == "signal":
            return {"signal_fit": self._signal_fit(choice)}
        takes_sites = "sites" in fields_of(model.cls) and model.arguments.get("sites") is None
        if model.kind == "calibrated":
            calibration = calibration_of(model.arguments["model"])
            self.notes.extend(advice.of_model(choice, calibration, self.recordings))
            takes_sites &= bool(calibration.sites_m)
        if model.kind == "map" and takes_sites and self.sites is None:
            raise InputError("the map estimator needs the sites' positions; give them with --sites")
        if not (takes_sites and self.sites):
            return {}
        # The density is that of sites, so a count must leave out the changes within one.
        return {"sites": self.sites, "sites_only": model.arguments.get("sectors") is None}

    def _signal_fit(self, choice: EstimatorChoice) -> SignalFit:
        if self.calibration is None or self.calibration.signal_fit is None:
            raise InputError(
                f"on logs, '{choice.name}' needs a local calibration: give --model, made by "
                "`cellpace calibrate` from logs of the same network with GPS and RSRP"
            )
        samples = [each.samples for each in self.recordings if each.samples is not None]
        if all(np.isnan(each.rsrp_dbm).all() for each in samples):
            raise InputError(f"{self.recordings[0].name}: has no RSRP, which '{choice.name}' needs")
        signal_fit = self.calibration.signal_fit
        if advice.are_rows_too_sparse(self.recordings, signal_fit):
            raise InputError(
                f"{self.recordings[0].name}: '{choice.name}' was calibrated on a row each "
                f"{signal_fit.period_s:g} s, and this has fewer; calibrate on logs like it"
            )
        return signal_fit
