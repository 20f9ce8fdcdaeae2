"""Drawing figures in our style, here or in other processes, and saving them as PNG and PDF."""

import io
import struct
import warnings
import zlib
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import matplotlib.style
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ghgval.reports.figures.fonts import font_families
from ghgval.reports.figures.layout import fix_ticks
from ghgval.reports.figures.style import STYLE, LinkedFigure, SiteLink

#: A function like `map`: it applies a job to each task, and gives the results in their order.
MapTasks: TypeAlias = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]

_WARNING_COLOUR = "#a33b00"
_PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
#: More compression than this costs much time, and saves little.
_PNG_COMPRESSION = 2
_METRES_PER_INCH = 0.0254


class Plan(NamedTuple):
    """A figure yet to be drawn: the stem of its files' names, and the call that draws it."""

    name: str
    draw: Callable[..., Figure | LinkedFigure]
    arguments: tuple[Any, ...]


class Picture(NamedTuple):
    """The PNG file of a figure, its width, and the parts of it that stand for sites."""

    path: Path
    width_inches: float
    links: Sequence[SiteLink]


class _Drawn(NamedTuple):
    """The content of a figure's files. A worker returns it, since it may not reach our folders."""

    png: bytes
    pdf: bytes
    width_inches: float
    links: Sequence[SiteLink]


def save_figures(
    plans: Sequence[Plan], folder: Path, *, simulated: bool, map_tasks: MapTasks = map
) -> dict[str, Picture]:
    """Draw figures in our style, and save each as PNG and PDF.

    Args:
        plans: The figures to draw.
        folder: Where to save them. It is made if it does not exist.
        simulated: Whether to mark each figure as showing simulated data.
        map_tasks: A function like `map`, which may draw the figures in other processes.

    Returns:
        The picture of each figure, by the figure's name.
    """
    folder.mkdir(exist_ok=True)
    # The plans share their data, so all go with the job, and a task is only a plan's number.
    job = partial(_draw, plans, simulated=simulated)
    pictures = {}
    for plan, drawn in zip(plans, map_tasks(job, range(len(plans))), strict=True):
        path = folder / f"{plan.name}.png"
        path.write_bytes(drawn.png)
        path.with_suffix(".pdf").write_bytes(drawn.pdf)
        pictures[plan.name] = Picture(path, drawn.width_inches, drawn.links)
    return pictures


def _draw(plans: Sequence[Plan], number: int, *, simulated: bool) -> _Drawn:
    plan = plans[number]
    ours = STYLE | {"font.family": font_families()}
    with matplotlib.style.context(["default", ours]), warnings.catch_warnings():
        # A user's names may be in a script that the font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        drawn = plan.draw(*plan.arguments)
        figure, links = drawn if isinstance(drawn, LinkedFigure) else LinkedFigure(drawn, ())
        if simulated:
            _mark_as_simulated(figure)
        _fix_layout(figure)
        return _Drawn(_as_png(figure), _as_pdf(figure), figure.get_figwidth(), links)


def _mark_as_simulated(figure: Figure) -> None:
    top = 1 - 0.04 / figure.get_figheight()
    place = {"y": top} if figure.get_layout_engine() is None else {}
    figure.suptitle("SIMULATED DATA", x=0.995, ha="right", size=8, color=_WARNING_COLOUR, **place)


def _fix_layout(figure: Figure) -> None:
    """Lay a figure out once. As long as it has a layout engine, each saving draws it twice."""
    engine = figure.get_layout_engine()
    if engine is None:
        fix_ticks(figure)
    else:
        engine.execute(figure)
        figure.set_layout_engine(None)


def _as_png(figure: Figure) -> bytes:
    """Draw a figure, and pack its pixels as a PNG file.

    matplotlib's own writer tries each of the format's filters on each row. That suits photographs.
    For figures it takes four times as long as no filter, and gives a larger file.
    """
    figure.set_dpi(STYLE["savefig.dpi"])
    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # type: ignore[no-untyped-call]
    pixels = np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
    height, width, _ = pixels.shape
    # A row holds the number of its filter, which is 0 for none, and then red, green and blue.
    rows = np.zeros((height, 1 + 3 * width), np.uint8)
    for channel in range(3):
        rows[:, 1 + channel :: 3] = pixels[:, :, channel]
    per_metre = round(figure.dpi / _METRES_PER_INCH)
    chunks = [
        _png_chunk(b"IHDR", struct.pack(">2I5B", width, height, 8, 2, 0, 0, 0)),  # RGB of 8 bits
        _png_chunk(b"pHYs", struct.pack(">2IB", per_metre, per_metre, 1)),
        _png_chunk(b"IDAT", zlib.compress(rows.data, _PNG_COMPRESSION)),
        _png_chunk(b"IEND", b""),
    ]
    return _PNG_SIGNATURE + b"".join(chunks)


def _png_chunk(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


def _as_pdf(figure: Figure) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="pdf", metadata={"CreationDate": None})
    return file.getvalue()
