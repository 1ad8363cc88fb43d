"""Calibration models on disk."""

from pathlib import Path

import pydantic

from estimators.calibrated import Calibrated
from estimators.calibration import FORMAT, Calibration
from estimators.support.parameters import model as declared
from estimators.support.parameters import parameter
from scenarios.readers.text import Source

MAX_MODEL_BYTES = 2**27


def load_calibration(path: str | Path) -> Calibration:
    """A model that `calibrate` wrote, in this or any earlier release."""
    source = Source(path, MAX_MODEL_BYTES)
    content = source.read_json()
    if (
        not isinstance(content, dict)
        or not isinstance(content.get("format"), int)
        or "cells" not in content
    ):
        raise source.error("is not a model; `cellpace calibrate` writes one")
    if content["format"] > FORMAT:
        raise source.error(
            f"format {content['format']} is from a later cellpace; this one reads up to {FORMAT}"
        )
    try:
        return Calibration.model_validate(content)
    except pydantic.ValidationError as error:
        first = error.errors()[0]
        raise source.error(
            f"is damaged at '{'.'.join(map(str, first['loc'])):.120}': {first['msg']}"
        ) from None


@declared
class CalibratedFile(Calibrated):
    """Uses a model from `cellpace calibrate`: typical speeds by cell, and where handovers happen.

    The UE knows that model, and sees only times and cell ids. Among unknown cells it has the count and the mean speed.
    """

    model: Path = parameter("The model file.")
    calibration: Calibration = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        self.calibration = load_calibration(self.model)
        super().__post_init__()
