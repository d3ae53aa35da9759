"""Matplotlib, set up so that users' text stays text and a picture is the same on every run."""

import io
import logging
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from sccs_fast.model.errors import note

PICTURE_SUFFIXES = (".png", ".svg")
LINE_COLOURS = ["#1f6fb2", "#e07b00", "#2a9d5c", "#8e5bbf", "#c2410c", "#333333"]
WAIT_COLOUR, INK, GRID = "#d11f2f", "#1d2733", "#e1e6eb"

_CJK_FONTS = [
    *("Noto Sans CJK SC", "Noto Sans CJK JP", "Noto Sans SC", "Source Han Sans SC", "Microsoft YaHei", "SimHei"),
    *("PingFang SC", "Hiragino Sans GB", "Heiti SC", "WenQuanYi Zen Hei", "WenQuanYi Micro Hei", "Arial Unicode MS"),
    "Droid Sans Fallback",
]
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "text.parse_math": False,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "svg.hashsalt": "sccs-fast",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "grid.color": GRID,
    "legend.frameon": False,
}
_UNDATED = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}
_LOCK = threading.Lock()  # Matplotlib's settings are global.


@cache
def _fonts() -> list[str]:
    manager = font_manager.fontManager
    if not any(font.name in _CJK_FONTS for font in manager.ttflist):
        # Matplotlib lists the fonts once and for all, and one may have been installed since.
        known = {font.fname for font in manager.ttflist}
        for path in set(font_manager.findSystemFonts()) - known:
            try:
                manager.addfont(path)
            except (OSError, RuntimeError, NotImplementedError):
                continue
    installed = {font.name for font in manager.ttflist}
    return ["DejaVu Sans", *[name for name in _CJK_FONTS if name in installed][:1]]


@contextmanager
def _own_style() -> Iterator[None]:
    """Matplotlib's defaults and ours, whatever the user's are. Only this thread's font messages are held back."""
    style: dict[Any, Any] = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    thread, log = threading.get_ident(), logging.getLogger(font_manager.__name__)

    def from_others(record: logging.LogRecord) -> bool:
        return record.thread != thread

    # Catching warnings would take those of other threads too. Matplotlib reports its own as coming from its caller.
    warnings.filterwarnings("ignore", "Glyph|Matplotlib currently|constrained_layout", module=r"sccs_fast\.")
    with _LOCK:
        log.addFilter(from_others)
        try:
            with matplotlib.rc_context(style | _STYLE | {"font.family": [*_fonts(), "sans-serif"]}):
                yield
        finally:
            log.removeFilter(from_others)


@contextmanager
def own_text() -> Iterator[None]:
    """For drawing on a user's axis, whose style stays. Names are no formulas, and may be Chinese."""
    with _LOCK, matplotlib.rc_context({"text.parse_math": False, "font.family": [*_fonts(), "sans-serif"]}):
        yield


def picture(draw: Callable[[Figure], object], suffix: str) -> bytes:
    """Run a function that draws on a figure, and give the result as `.png`, `.svg` or `.pdf`."""
    buffer = io.BytesIO()
    with _own_style():
        figure = Figure()
        FigureCanvasAgg(figure)
        draw(figure)
        figure.savefig(buffer, format=suffix[1:], dpi=120, metadata=_UNDATED.get(suffix))
        missing = suffix != ".svg" and _lacks_glyphs(figure)
    if missing:
        note("some characters have no font here and are drawn as boxes; install Noto Sans CJK, or write .svg")
    return buffer.getvalue()


def _lacks_glyphs(figure: Figure) -> bool:
    wanted = {ord(character) for text in figure.findobj(Text) for character in text.get_text() if character > "~"}
    for family in _fonts() if wanted else ():
        wanted -= (
            font_manager.get_font(font_manager.findfont(font_manager.FontProperties(family=[family])))
            .get_charmap()
            .keys()
        )
    return bool(wanted)


def short(text: str, most: int) -> str:
    text = " ".join(text.split())
    return text if len(text) <= most else f"{text[: most - 1]}…"
