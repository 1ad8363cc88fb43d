"""Calibration models on disk."""

from pathlib import Path
from typing import Any

import pydantic

from estimators.calibration import FORMAT, Calibration
from estimators.support.arguments import names_bad_arguments
from scenarios.readers.files.source import BYTES_PER_MB, Source

MAX_MODEL_BYTES = 128 * BYTES_PER_MB


@names_bad_arguments
def load_calibration(path: str | Path) -> Calibration:
    """Read a model that `calibrate` wrote, in this or any earlier release.

    Parameters
    ----------
    path : str or Path
        The model's JSON file; it may be gzipped.

    Returns
    -------
    Calibration
        The model, for `Calibrated(calibration=...)`. Its speeds are in km/h, its times in
        seconds and its places in metres.

    Raises
    ------
    InputError
        If the file is not a model, is damaged, or is from a later release.
    """
    source = Source(path, MAX_MODEL_BYTES)
    content = source.read_json()
    if not _is_model(content):
        raise source.error("is not a model; `cellpace calibrate` writes one")
    if content["format"] > FORMAT:
        raise source.error(
            f"format {content['format']} is from a later cellpace; this one reads up to {FORMAT}"
        )
    try:
        return Calibration.model_validate(content)
    except pydantic.ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(str(part) for part in fault["loc"])
        raise source.error(f"is damaged at '{key:.120}': {fault['msg']}") from None


def calibration_of(model: str | Path | Calibration) -> Calibration:
    """From its file, unless it is at hand."""
    return model if isinstance(model, Calibration) else load_calibration(model)


def _is_model(content: Any) -> bool:
    if not isinstance(content, dict):
        return False
    return isinstance(content.get("format"), int) and "cells" in content
