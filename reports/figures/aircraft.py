"""Figures of profile products against aircraft."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, NullLocator, StrMethodFormatter

from ghgval.products.base.arrays import Floats
from ghgval.products.datamodel.longitudes import wrap_longitude
from ghgval.reports.figures import layout, style
from ghgval.reports.formatting import band_name
from ghgval.reports.view import PairingView, Row, View

#: With the panel of the degrees of freedom, this many routes fill three rows.
_MAX_ROUTES = 8
_MAX_LEGEND_ROWS = 12
_PRESSURE_TICKS_HPA = (1000, 700, 500, 300, 200, 100, 50, 20, 10, 1)
_PRESSURE_LABEL = "Pressure (hPa)"
_PRESSURE_MARGINS = layout.Margins(across=0.55)
_LINE_STYLES = {"adjusted": "-", "without kernel": "--", "prior": ":"}


def difference_profiles(view: View, pairing: PairingView) -> Figure:
    """Draw the bias against pressure: for all match-ups, and for each latitude band by season."""
    cells = pairing.by("layer", "latitude_band", "season")
    bands = sorted({tuple(row["latitude_band"]) for row in cells}, reverse=True)
    n_panels = len(bands) + 1
    figure, panels = layout.new_sheet(n_panels, panel_inches=2.5, margins=_PRESSURE_MARGINS)
    pooled_axes, *band_panels = panels

    layers = pairing.by("layer")
    pressure_hpa = _values(layers, "pressure_hpa")
    _draw_bias_profile(pooled_axes, layers, "black")
    prior_bias = _values(layers, "bias_prior")
    pooled_axes.plot(
        prior_bias, pressure_hpa, color="black", linestyle=_LINE_STYLES["prior"], linewidth=1
    )
    pooled_axes.set_title("All")

    for axes, band in zip(band_panels, bands, strict=True):
        in_band = [row for row in cells if tuple(row["latitude_band"]) == band]
        for season, colour in style.SEASON_COLOURS.items():
            _draw_bias_profile(axes, [row for row in in_band if row["season"] == season], colour)
        axes.set_title(band_name(band))
        axes.sharex(pooled_axes)

    for axes in panels[:: style.PANEL_COLUMNS]:
        axes.set_ylabel(_PRESSURE_LABEL)
    for axes in panels:
        style.zero_line(axes, vertical=True)
        _set_pressure_axis(axes, bottom_hpa=pressure_hpa.max(), top_hpa=pressure_hpa.min())
        axes.set_xlabel(f"{view.gas} minus aircraft ({view.unit})")
    entries = [
        style.legend_entry(label, color="black", linestyle=line_style, linewidth=1)
        for label, line_style in _LINE_STYLES.items()
    ]
    _add_season_legend(figure, entries)
    return figure


def kernels(pairing: PairingView) -> Figure:
    """Draw the mean rows of the averaging kernel matrix, and its diagonal by season."""
    figure, panels = layout.new_sheet(2, panel_inches=2.8, margins=_PRESSURE_MARGINS)
    row_axes, diagonal_axes = panels

    kernel_rows = pairing.record["kernels"]
    for row, colour in zip(kernel_rows, style.ordered_colours(len(kernel_rows)), strict=True):
        kernel = np.array(row["kernel"], dtype=float)
        pressure_hpa = np.array(row["kernel_hpa"], dtype=float)
        row_axes.plot(kernel, pressure_hpa, color=colour, linewidth=1.1, label=str(row["layer"]))
    legend_columns = math.ceil(len(kernel_rows) / _MAX_LEGEND_ROWS)
    row_axes.legend(title="Layer", fontsize=7, ncols=legend_columns, reverse=True)
    row_axes.set(xlabel="Averaging kernel (dimensionless)", ylabel=_PRESSURE_LABEL)

    for season, colour in style.SEASON_COLOURS.items():
        layers = [row for row in pairing.by("layer", "season") if row["season"] == season]
        degrees_of_freedom = _values(layers, "dofs")
        pressure_hpa = _values(layers, "pressure_hpa")
        diagonal_axes.plot(degrees_of_freedom, pressure_hpa, color=colour, marker="o", markersize=3)
    diagonal_axes.set_xlabel("Degrees of freedom in the layer (dimensionless)")
    diagonal_axes.axvline(0, color=style.GREY, linewidth=0.8)

    for axes in panels:
        _set_pressure_axis(axes, bottom_hpa=900.0, top_hpa=50.0)
    _add_season_legend(figure)
    return figure


def routes(view: View, pairing: PairingView) -> Figure:
    """Draw retrieval and prior minus aircraft along each route, and the degrees of freedom."""
    # An area that several routes cross gets one row for each of them.
    crossings = pairing.areas.assign(route=pairing.areas["routes"].str.split("; ")).explode("route")
    # Sorting settles ties between routes by their names.
    areas_per_route = Counter(sorted(crossings["route"]))
    names = [name for name, _ in areas_per_route.most_common(_MAX_ROUTES)]
    n_panels = len(names) + 1
    figure, (*route_panels, freedom_axes) = layout.new_sheet(n_panels, panel_inches=1.9)

    for axes, name in zip(route_panels, names, strict=True):
        _draw_route(axes, crossings[crossings["route"] == name])
        if axes is not route_panels[0]:
            axes.sharey(route_panels[0])
        axes.set_title(style.shorten(name))
        axes.set_ylabel(f"Minus aircraft ({view.unit})")
    _draw_degrees_of_freedom(freedom_axes, pairing.areas)

    entries = [
        style.legend_entry(side, color="black", linewidth=0.9, markersize=4, **look)
        for side, look in style.SIDE_LOOKS.items()
    ]
    entries.append(style.legend_entry("prior", color="black", linestyle=_LINE_STYLES["prior"]))
    _add_season_legend(figure, entries)
    return figure


def _values(rows: list[Row], key: str) -> Floats:
    """Gather one statistic from each row, with NaN where it could not be computed."""
    return np.array([row[key] for row in rows], dtype=float)


def _draw_bias_profile(axes: Axes, layers: list[Row], colour: str) -> None:
    """Draw the bias with a band of one standard deviation, and the bias without the kernel."""
    pressure_hpa = _values(layers, "pressure_hpa")
    bias = _values(layers, "bias")
    sd = _values(layers, "sd")
    axes.fill_betweenx(pressure_hpa, bias - sd, bias + sd, color=colour, alpha=0.15, linewidth=0)
    axes.plot(bias, pressure_hpa, color=colour, marker="o", markersize=2.5)
    axes.plot(
        _values(layers, "bias_unadjusted"),
        pressure_hpa,
        color=colour,
        linestyle=_LINE_STYLES["without kernel"],
        linewidth=0.8,
    )


def _draw_route(axes: Axes, areas: pd.DataFrame) -> None:
    """Draw the differences against longitude or latitude, whichever the route runs more along."""
    latitude = areas["reference_latitude"]
    longitude = areas["reference_longitude"]
    # A route across the date line is unbroken in longitudes from 0 to 360.
    from_greenwich = wrap_longitude(longitude, west=0.0)
    if np.ptp(from_greenwich) < np.ptp(longitude):
        longitude = from_greenwich
    east_west_extent = np.ptp(longitude) * np.cos(np.radians(latitude.mean()))
    if east_west_extent > np.ptp(latitude):
        areas = areas.assign(position=longitude)
        axes.set_xlabel("Longitude (° E)")
    else:
        areas = areas.assign(position=latitude)
        axes.set_xlabel("Latitude (° N)")

    for part, look in _by_season_and_side(areas.sort_values("position")):
        axes.plot(part["position"], part["difference"], markersize=3.5, linewidth=0.9, **look)
        axes.plot(
            part["position"],
            part["prior_difference"],
            color=look["color"],
            linestyle=_LINE_STYLES["prior"],
            linewidth=0.9,
        )
    style.zero_line(axes)


def _draw_degrees_of_freedom(axes: Axes, areas: pd.DataFrame) -> None:
    for part, look in _by_season_and_side(areas):
        axes.plot(part["reference_latitude"], part["dofs"], linestyle="", markersize=3.5, **look)
    axes.set(title="All areas", xlabel="Latitude (° N)", ylabel="Degrees of freedom")
    axes.set_ylim(bottom=0)


def _by_season_and_side(areas: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, style.Look]]:
    """Yield the areas of each season and side of the tropopause, with their colour and marker."""
    for (season, side), part in areas.groupby(["season", "layer"]):
        yield part, {"color": style.SEASON_COLOURS[str(season)], **style.SIDE_LOOKS[str(side)]}


def _set_pressure_axis(axes: Axes, *, bottom_hpa: float, top_hpa: float) -> None:
    """Make the vertical axis logarithmic in pressure, with a margin of a tenth at each end."""
    axes.set(yscale="log", ylim=(1.1 * bottom_hpa, 0.9 * top_hpa))
    axes.yaxis.set_major_locator(FixedLocator(_PRESSURE_TICKS_HPA))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.grid(True)


def _add_season_legend(figure: Figure, more: Sequence[Line2D] = ()) -> None:
    seasons = [
        style.legend_entry(season, color=colour, linewidth=2)
        for season, colour in style.SEASON_COLOURS.items()
    ]
    style.legend_below(figure, [*seasons, *more])
