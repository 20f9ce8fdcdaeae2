"""Figures of a station's calibration factor, and of the bias against another satellite."""

import numpy as np
from matplotlib.figure import Figure

from ghgval.reports.figures import layout, style
from ghgval.reports.figures.maps.coastlines import draw_shorelines
from ghgval.reports.figures.maps.site_maps import draw_base_map
from ghgval.reports.view import PairingView, Row, View

#: The colours span this percentile of the cells' biases, so that one outlier does not flatten them.
_COLOUR_PERCENTILE = 95
_LEAST_CELL_POINTS = 4.0
_MAX_INSTRUMENTS = 12


def bias_map(view: View, pairing: PairingView, entry: Row) -> Figure:
    """Draw the mean difference in each cell of a grid.

    Args:
        view: The whole result.
        pairing: The product and the reference.
        entry: Their entry in the summary's `bias_maps`.
    """
    keys = ("longitude", "latitude", "bias")
    longitude, latitude, bias = (np.array([cell[k] for cell in entry["cells"]]) for k in keys)
    typical = np.percentile(np.abs(bias), _COLOUR_PERCENTILE)
    scale = style.colour_scale(max(float(typical), view.least_colour_limit))
    sheet = layout.new_sheet(1, panel_inches=3.55, margins=layout.Margins(right=1.05, bottom=0.55))
    (axes,) = sheet.panels
    draw_base_map(axes, longitude, latitude, pairing.tracks)
    axes.set_title(style.shorten(pairing.name, length=70))

    degrees = entry["degrees"]
    colours: style.Look = {"cmap": scale.cmap, "norm": scale.norm, "rasterized": True}
    inches_per_degree = axes.bbox.height / sheet.figure.dpi / np.ptp(axes.get_ylim())
    if degrees * inches_per_degree * style.POINTS_PER_INCH < _LEAST_CELL_POINTS:
        # Cells this small would hardly be seen, so they are drawn as larger squares.
        outline: style.Look = {"edgecolors": style.GREY, "linewidths": 0.2}
        axes.scatter(
            longitude, latitude, _LEAST_CELL_POINTS**2, bias, marker="s", **outline, **colours
        )
    else:
        east_edges = np.arange(-180, 180 + degrees, degrees)
        north_edges = np.arange(-90, 90 + degrees, degrees)
        field = np.full((len(north_edges) - 1, len(east_edges) - 1), np.nan)
        rows = np.searchsorted(north_edges, latitude) - 1
        field[rows, np.searchsorted(east_edges, longitude) - 1] = bias
        axes.pcolormesh(east_edges, north_edges, field, **colours)
        draw_shorelines(axes)
    layout.add_colour_bar(sheet, scale, f"{view.quantity} bias ({view.unit})", open_ended=True)
    return sheet.figure


def with_zenith_bins(pairing: PairingView) -> list[Row]:
    """Select the calibrations to draw: each station's or, if those are many, their pooled one."""
    entries = [entry for entry in pairing.calibrations if entry["zenith_bins"]]
    single = [entry for entry in entries if entry["instrument"] is not None]
    return single if 0 < len(single) <= _MAX_INSTRUMENTS else entries[:1]


def factor_by_zenith(pairing: PairingView) -> Figure:
    """Draw the calibration factor of each station against the solar zenith angle."""
    entries = with_zenith_bins(pairing)
    margins = layout.Margins(left=1.0)
    figure, (axes,) = layout.new_sheet(1, panel_inches=2.6, margins=margins, width_inches=6.5)
    lines = []
    for number, entry in enumerate(entries):
        look = style.numbered_look(number)
        bins = entry["zenith_bins"]
        angles = [each["mean"] for each in bins]
        lines += axes.plot(angles, [each["factor"] for each in bins], markersize=4, lw=1, **look)
        low, high = np.array([each["factor_ci"] or [np.nan, np.nan] for each in bins]).T
        axes.vlines(angles, low, high, color=look["color"], linewidth=0.9)
    axes.set(xlabel="Solar zenith angle (°)", ylabel="Product / reference")
    axes.set_title(style.shorten(pairing.name, length=60))
    axes.yaxis.set_label_coords(-0.14, 0.5)
    axes.grid(True)
    names = [style.shorten(entry["instrument"] or "all stations") for entry in entries]
    style.legend_below(figure, lines, names)
    return figure
