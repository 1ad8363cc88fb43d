"""One look for every figure, and saving them."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from cycler import cycler
from matplotlib.figure import Figure

# Okabe and Ito's colours, which most colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7F7F7F", "#6A3D9A")
STATE_COLOURS = ("#b9dcc3", "#f2b857", "#a8323e")
INK, FAINT = "#1a1a1a", "#9aa3ab"
WIDTH_IN, DPI = 8.0, 150
LONGEST_LABEL = 32

_STYLE: Any = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),
    "font.size": 9,
    "grid.color": "#e9ecef",
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
    "text.usetex": False,
}


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        yield


def literal(name: object) -> str:
    """A user's name for something, which Matplotlib must read neither as a formula nor as a hidden label."""
    text = str(name)
    text = text if len(text) <= LONGEST_LABEL else text[: LONGEST_LABEL - 1] + "…"
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def panels(
    columns: int = 1, rows: int = 1, height_in: float = 3.3, **options: Any
) -> tuple[Figure, Sequence[Any]]:
    figure = Figure(
        figsize=(WIDTH_IN if columns > 1 else 0.75 * WIDTH_IN, height_in * rows),
        layout="constrained",
    )
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def save(figure: Figure, folder: Path, name: str) -> Path:
    """Write a PNG and a PDF. Returns the PNG."""
    folder.mkdir(exist_ok=True)
    with styled():
        figure.savefig(
            folder / f"{name}.png",
            dpi=DPI,
            metadata={"Software": None},
            pil_kwargs={"compress_level": 3},
        )
        figure.set_layout_engine("none")  # Laid out once is enough.
        figure.savefig(folder / f"{name}.pdf", metadata={"CreationDate": None})
    return folder / f"{name}.png"
