"""Monthly maps and zonal means of a product."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from ghgval.products.base.arrays import Array
from ghgval.reports.figures import layout, style
from ghgval.reports.figures.maps.coastlines import draw_land
from ghgval.reports.view import View

#: With the panel of zonal means, this many months fill two rows.
_DEFAULT_MONTHS_DRAWN = 5
#: The colours span these percentiles of the values, so that a few outliers do not flatten a map.
_COLOUR_PERCENTILES = (1, 99)
#: The scale of a difference reaches at least this far, even if the difference is zero everywhere.
_MIN_DIFFERENCE_LIMIT = 1e-3
#: The right margin holds the legend of the months, and the bottom one the colour bar.
_MARGINS = layout.Margins(right=0.8, bottom=1.2, across=0.45, down=0.75)
_COLOUR_BAR_INCHES = {"left": 2.5, "bottom": 0.48, "width": 4.0, "height": 0.13}


class MappedQuantity(NamedTuple):
    """One quantity of one product in maps.nc.

    Attributes:
        product_index: The product's place in the study.
        quantity: The name of the variable, such as "value", "yield" or "minus_prior".
    """

    product_index: int
    quantity: str


def mapped_quantities(view: View) -> list[MappedQuantity]:
    """List each quantity of each product that has anything to show on a map."""
    if view.maps is None:
        return []
    quantities = [str(name) for name in view.maps.data_vars if f"{name}_zonal" in view.maps]
    found = []
    for product_index in range(view.maps.sizes["product"]):
        for quantity in quantities:
            is_first_minus_itself = product_index == 0 and quantity == "minus_first"
            has_values = view.maps[quantity].isel(product=product_index).notnull().any()
            if has_values and not is_first_minus_itself:
                found.append(MappedQuantity(product_index, quantity))
    return found


def maps_and_zonal_means(view: View, mapped: MappedQuantity) -> Figure:
    """Draw one quantity as a map for each of a few months, and their zonal means together."""
    assert view.maps is not None
    maps = view.maps.isel(product=mapped.product_index)
    chosen_months = view.summary["study"]["maps"].get("months", [])
    maps = maps.isel(time=_months_to_draw(maps[mapped.quantity], chosen_months))
    field = maps[mapped.quantity]
    months = _month_names(field)
    unit = field.attrs.get("units", "none").replace("none", "no unit")

    n_panels = len(months) + 1
    height_inches = 1.9 if len(months) == 1 else 1.25
    figure, panels = layout.new_sheet(n_panels, panel_inches=height_inches, margins=_MARGINS)
    *map_panels, zonal_axes = panels
    colour_scale = _colour_scale(field)
    for index, axes in enumerate(map_panels):
        mesh = _draw_map(axes, field.isel(time=index), colour_scale)
        axes.set_title(months[index])
    _draw_zonal_means(zonal_axes, maps[f"{mapped.quantity}_zonal"], unit)
    for axes in panels:
        axes.set(ylim=(-90, 90), yticks=range(-60, 61, 60))
    for axes in panels[:: style.PANEL_COLUMNS]:
        axes.set_ylabel("Latitude (° N)")

    corner = (1, _MARGINS.bottom / figure.get_figheight())
    figure.legend(fontsize=6, loc="lower right", bbox_to_anchor=corner, handlelength=1)

    product = style.shorten(str(maps["product_name"].item()))
    label = f"{product}: {style.shorten(field.attrs['long_name'], length=60)} ({unit})"
    bar = layout.add_panel(figure, **_COLOUR_BAR_INCHES)
    figure.colorbar(mesh, cax=bar, orientation="horizontal", extend="both", label=label)
    bar.xaxis.set_label_coords(0.5, -2)
    return figure


def _month_names(field: xr.DataArray) -> Array:
    return np.datetime_as_string(field["time"].values, unit="M")


def _months_to_draw(field: xr.DataArray, chosen_months: list[str]) -> Array:
    """Index the chosen months or, if none of them has a value, some spread over the record."""
    filled = np.flatnonzero(field.notnull().any(["latitude", "longitude"]))
    chosen = np.flatnonzero(np.isin(_month_names(field), chosen_months))
    if np.isin(chosen, filled).any():
        return chosen
    evenly_spread = np.linspace(0, len(filled) - 1, _DEFAULT_MONTHS_DRAWN).round().astype(int)
    return np.unique(filled[evenly_spread])


def _colour_scale(field: xr.DataArray) -> style.Look:
    """Choose the colour map and its limits, which all months share."""
    if field.name == "yield":
        return {"cmap": "viridis", "vmin": 0.0, "vmax": 100.0}
    low, high = np.nanpercentile(field, _COLOUR_PERCENTILES)
    if str(field.name).startswith("minus"):
        limit = max(-low, high, _MIN_DIFFERENCE_LIMIT)
        return {"cmap": style.DIVERGING, "vmin": -limit, "vmax": limit}
    return {"cmap": "viridis", "vmin": low, "vmax": high}


def _draw_map(axes: Axes, field: xr.DataArray, colour_scale: style.Look) -> QuadMesh:
    axes.set(xlim=(-180, 180), ylim=(-90, 90), xticks=range(-180, 181, 90))
    axes.set_xlabel("Longitude (° E)")
    draw_land(axes)
    return axes.pcolormesh(
        field["longitude"], field["latitude"], field, rasterized=True, **colour_scale
    )


def _draw_zonal_means(axes: Axes, means: xr.DataArray, unit: str) -> None:
    months = _month_names(means)
    colours = style.ordered_colours(len(months))
    for index, month in enumerate(months):
        axes.plot(
            means.isel(time=index),
            means["latitude"],
            color=colours[index],
            linewidth=1,
            marker=".",
            markersize=2,
            label=month,
        )
    axes.set(title="Zonal mean", xlabel=f"Mean ({unit})")
    axes.locator_params(axis="x", nbins=3)
