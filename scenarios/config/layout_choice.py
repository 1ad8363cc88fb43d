"""The table `[layout]`: a model, and the keys that all layouts have."""

from pathlib import Path
from typing import Any

from scenarios.config.component import Component, resolve, with_kind, with_table_as_path
from scenarios.config.validation import checked_arguments, fields_of, takes_any_key
from simulator.layouts.masts import MAST_KEYS, Masts


def parse_layout(given: Any, folder: Path) -> tuple[Component, dict[str, Any]]:
    """The model, and those keys of `Masts` that were given and that it does not take itself.

    A user's class that names one of them, as a rectangle may `height_m`, keeps it.
    """
    table = with_table_as_path("layout", with_kind(given, "layout"))
    kind = table.get("kind")
    _, cls = resolve("layout", kind, "layout", folder)
    is_built_here = isinstance(kind, str | type) or issubclass(cls, Masts)
    masts = {}
    for key in MAST_KEYS:
        is_its_own = is_built_here and (key in fields_of(cls) or takes_any_key(cls))
        if key in table and not is_its_own:
            masts[key] = table.pop(key)
    checked = checked_arguments(Masts, masts, "layout.")
    model = Component.parse("layout", table, "layout", folder)
    return model, {key: checked[key] for key in masts if checked[key] is not None}
