"""The look that all figures share. The colours stay apart under colour blindness."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ghgval.products.base.arrays import Array, Floats, Ints
from ghgval.reports.figures.labels import Labels, width_points
from ghgval.reports.view import PairingView

#: Keyword arguments that set how matplotlib draws a line or its markers.
Look = dict[str, Any]

WIDTH_INCHES = 9.0
FONT_POINTS = 9
POINTS_PER_INCH = 72
#: A figure with a row for each site grows no taller than this, however many sites there are.
MAX_HEIGHT_INCHES = 60.0
#: The number of panels side by side in a figure that has many.
PANEL_COLUMNS = 3

# These colours are from the palette of Okabe and Ito.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
ORANGE = "#E69F00"
SKY_BLUE = "#56B4E9"

GREY = "#666666"
GRID = "#e6e6e6"
WHITE = "#ffffff"
DIVERGING = colormaps["RdBu_r"]
SEASON_COLOURS = {"DJF": BLUE, "MAM": GREEN, "JJA": VERMILION, "SON": PURPLE}
#: The markers for level flight in the upper troposphere and in the lower stratosphere.
SIDE_LOOKS: dict[str, Look] = {
    "UT": {"marker": "o"},
    "LS": {"marker": "^", "markerfacecolor": "white"},
}

#: Our changes to matplotlib's default settings.
STYLE: dict[Any, Any] = {
    "font.size": FONT_POINTS,
    "axes.titlesize": 9.5,
    "axes.titley": 1.0,  # a title that finds its own place measures the whole panel
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "grid.color": GRID,
    "axes.axisbelow": True,
    "legend.frameon": False,
    "savefig.dpi": 150,
    "pdf.fonttype": 42,  # TrueType, so that the text of a PDF can be edited
    "text.hinting": "no_hinting",  # fitting each letter to the pixels takes longer than drawing it
    "text.parse_math": False,  # a name with two dollar signs is still a name
}

# Products differ in marker as well as colour, for print without colour.
_PRODUCT_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY_BLUE, "#000000")
_PRODUCT_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
#: A heat map uses this much of the colour map on each side of its middle. The ends are too dark.
_HEAT_MAP_REACH = 0.42
#: Beyond this fraction of the colour limit, a cell is so dark that its text must be white.
_DARK_CELL_FRACTION = 0.7
_COLOUR_STEPS = 101
#: An entry of a legend is a sample of a line, a gap, its label, and a gap before the next entry.
_SAMPLE_INCHES = 0.25
_SAMPLE_GAP_INCHES = 0.1
_ENTRY_GAP_INCHES = 0.25
_LEGEND_BOTTOM_INCHES = 0.14
_LEGEND_LINE_INCHES = 0.19
#: More points than this are drawn smaller and paler, so that they hide each other less.
_MAX_LARGE_POINTS = 800
#: More points than this are drawn as an image, which keeps the PDF small and quick.
_MAX_VECTOR_POINTS = 2000


class SiteLink(NamedTuple):
    """A part of a figure that stands for a site, in fractions of the figure from its top left."""

    site: str
    left: float
    top: float
    width: float
    height: float


class LinkedFigure(NamedTuple):
    """A figure, with the parts of it that can be clicked in a page."""

    figure: Figure
    links: Sequence[SiteLink]


class CellColours(NamedTuple):
    """The colours of one cell of a heat map, in hexadecimal notation."""

    background: str
    text: str


def new_figure(height_inches: float, width_inches: float = WIDTH_INCHES) -> Figure:
    """Make an empty figure that lays itself out. The module `layout` makes quicker ones."""
    return Figure((width_inches, height_inches), layout="constrained")


def panel_rows(count: int, columns: int = PANEL_COLUMNS) -> int:
    """Count the rows that `count` panels fill."""
    return math.ceil(count / columns)


def product_look(pairing: PairingView) -> Look:
    """Give the colour and marker that a pairing's product has in every figure."""
    return numbered_look(pairing.product_index)


def numbered_look(index: int) -> Look:
    """Give the colour and marker of the first, second or a later one of several things."""
    return {
        "color": _PRODUCT_COLOURS[index % len(_PRODUCT_COLOURS)],
        "marker": _PRODUCT_MARKERS[index % len(_PRODUCT_MARKERS)],
    }


def ordered_colours(count: int) -> Floats:
    """Give RGBA colours (count, 4) from dark to light, without the yellow that fades on white."""
    return np.asarray(colormaps["viridis"](np.linspace(0, 0.9, count)))


def shorten(name: str, length: int = 28) -> str:
    """Put a name on one line, and cut it to `length` characters so that it fits beside an axis."""
    name = " ".join(name.split())
    if len(name) <= length:
        return name
    return f"{name[: length - 1]}…"


def legend_entry(label: str, **look: Any) -> Line2D:
    """Make a line without points, which shows a look in a legend."""
    return Line2D([], [], label=label, **look)


def product_legend(
    figure: Figure, pairings: Sequence[PairingView], more: Sequence[Line2D] = ()
) -> None:
    """Name the products below the figure, followed by the entries in `more`."""
    handles = [Line2D([], [], linestyle="", **product_look(pairing)) for pairing in pairings]
    labels = [shorten(pairing.product["name"]) for pairing in pairings]
    labels += [str(handle.get_label()) for handle in more]
    legend_below(figure, [*handles, *more], labels)


def legend_below(
    figure: Figure, handles: Sequence[Line2D], labels: Sequence[str] | None = None
) -> None:
    """Put a legend into the bottom margin of a figure from `layout`, which grows to hold it."""
    labels = labels or [str(handle.get_label()) for handle in handles]
    x, lines_below = _legend_places(labels, figure.get_figwidth())
    _extend_downwards(figure, _LEGEND_LINE_INCHES * lines_below.max())
    y = _LEGEND_BOTTOM_INCHES + _LEGEND_LINE_INCHES * lines_below
    # matplotlib's own legend lays itself out anew for each file, which takes as long as a panel.
    inches = figure.dpi_scale_trans
    for handle, left, height in zip(handles, x, y, strict=True):
        sample = Line2D(left + np.linspace(0, _SAMPLE_INCHES, 3), [height] * 3, markevery=[1])
        sample.update_from(handle)
        figure.add_artist(sample).set(transform=inches, clip_on=False)
    text_x = x + _SAMPLE_INCHES + _SAMPLE_GAP_INCHES
    figure.add_artist(Labels(labels, text_x, y, transform=inches, size=FONT_POINTS, ha="left"))


def _legend_places(labels: Sequence[str], width_inches: float) -> tuple[Floats, Ints]:
    """Centre a legend's entries in columns. Give the left end of each, and the lines below it."""
    widths = np.array([width_points(label, FONT_POINTS) / POINTS_PER_INCH for label in labels])
    widths += _SAMPLE_INCHES + _SAMPLE_GAP_INCHES + _ENTRY_GAP_INCHES
    fits_one_line = widths.sum() <= width_inches
    columns = len(labels) if fits_one_line else max(int(width_inches / widths.max()), 1)
    line, column = np.divmod(np.arange(len(labels)), columns)
    column_widths = np.array([widths[first::columns].max() for first in range(columns)])
    margin = (width_inches - column_widths.sum() + _ENTRY_GAP_INCHES) / 2
    lefts = margin + np.cumsum(column_widths) - column_widths
    return lefts[column], line.max() - line


def _extend_downwards(figure: Figure, inches: float) -> None:
    """Add to a figure's bottom margin, and keep its panels as they are."""
    height = figure.get_figheight()
    share = height / (height + inches)
    figure.set_figheight(height + inches)
    for axes in figure.axes:
        left, bottom, width, tallness = axes.get_position(original=True).bounds
        axes.set_position((left, 1 - share * (1 - bottom), width, share * tallness))


def zero_line(axes: Axes, *, vertical: bool = False) -> None:
    """Mark a difference of zero."""
    draw_line = axes.axvline if vertical else axes.axhline
    draw_line(0, color=GREY, linewidth=0.8, zorder=1)


def cell_colours(bias: float, limit: float) -> CellColours:
    """Colour a cell of a heat map whose scale runs from `-limit` to `limit`."""
    fraction = max(-1.0, min(1.0, bias / limit))
    background = to_hex(DIVERGING(0.5 + _HEAT_MAP_REACH * fraction))
    if abs(fraction) > _DARK_CELL_FRACTION:
        return CellColours(background, text=WHITE)
    return CellColours(background, text="#111111")


def colour_scale(limit: float) -> ScalarMappable:
    """Give the colours of `cell_colours` as a scale from `-limit` to `limit`."""
    colours = DIVERGING(0.5 + _HEAT_MAP_REACH * np.linspace(-1, 1, _COLOUR_STEPS))
    return ScalarMappable(Normalize(-limit, limit), ListedColormap(colours))


def draw_points(axes: Axes, x: Array, y: Array, look: Look) -> None:
    """Draw a marker for each match-up, smaller and paler if there are many."""
    is_crowded = len(x) > _MAX_LARGE_POINTS
    # A dash is all edge, and would vanish without one.
    is_dash = look["marker"] == "_"
    axes.plot(
        x,
        y,
        linestyle="",
        markersize=2.5 if is_crowded else 3.5,
        alpha=0.55 if is_crowded else 0.7,
        markeredgewidth=0.7 if is_dash else 0,
        rasterized=len(x) > _MAX_VECTOR_POINTS,
        **look,
    )
