"""Tell installed code from a user's own, and one release of it from another."""

import hashlib
import importlib.util
import sys
import sysconfig
from collections.abc import Mapping
from functools import cache
from importlib.metadata import distribution, packages_distributions
from pathlib import Path

from scenarios.config.model_files import OUR_PACKAGES


@cache
def our_source() -> str:
    """A digest of cellpace itself, whose version number does not change with each commit."""
    digest = hashlib.sha256()
    for package in OUR_PACKAGES:
        for path in sorted((Path(__file__).parents[2] / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


@cache
def release_of(package: str) -> str | None:
    """What changes when a top-level package does. None unless it is installed."""
    if package in OUR_PACKAGES:
        return our_source()
    if package in sys.stdlib_module_names and not _is_users(package):
        return sys.version
    if not any(_is_in_site_packages(path) for path in locations_of(package)):
        return None
    # A distribution's RECORD holds a digest of each file, so a reinstall of one version shows too.
    records = [distribution(name).read_text("RECORD") for name in _distributions().get(package, ())]
    if not (records and all(records)):
        return None
    return hashlib.sha256(ascii(records).encode()).hexdigest()


def locations_of(package: str) -> list[Path]:
    """The file or the folders of a top-level package, which is not imported for this."""
    try:
        spec = importlib.util.find_spec(package)
    except ValueError:  # It is loaded, but not by an import, as a script or a model file is.
        return []
    if spec is None:
        return []
    if spec.submodule_search_locations:
        return [Path(folder) for folder in spec.submodule_search_locations]
    return [Path(spec.origin)] if spec.has_location and spec.origin else []


def _is_users(package: str) -> bool:
    """Whether a file outside Python's own folders has taken this name."""
    own_folders = (sysconfig.get_path("stdlib"), sys.base_prefix)
    paths = locations_of(package)
    return any(not any(map(path.is_relative_to, own_folders)) for path in paths)


def _is_in_site_packages(path: Path) -> bool:
    return "site-packages" in path.parts or "dist-packages" in path.parts


@cache
def _distributions() -> Mapping[str, list[str]]:
    return packages_distributions()
