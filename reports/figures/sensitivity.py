"""The figures of an error study, which are drawn from the content of sensitivity.nc."""

from typing import Literal

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ghgval.reports.figures import style
from ghgval.reports.figures.saving import Plan

_AOD_LABEL = "Aerosol optical depth at 0.76 µm"
_GRID_HEIGHT_INCHES = 7.2
_PERTURBATION_COLOURS = (style.BLUE, style.SKY_BLUE, style.ORANGE, style.VERMILION)


def sensitivity_figures(study: xr.Dataset) -> list[Plan]:
    """Plan the figures of an error study."""
    return [
        Plan("posterior", _posterior_errors, (study,)),
        Plan("kernels", _column_kernels, (study,)),
        Plan("mistakes", _perturbation_errors, (study,)),
    ]


def errors_by_perturbed_input(study: xr.Dataset) -> dict[str, xr.DataArray]:
    """Split the XCO2 errors by the input that was perturbed.

    Returns:
        For each input, such as "aerosol type", the errors in ppm. Their dimension `mistake` runs
        over the perturbations of that input.
    """
    inputs = study["mistake_in"].values
    return {
        str(name): study["xco2_error"].isel(mistake=inputs == name)
        for name in dict.fromkeys(inputs)
    }


def _posterior_errors(study: xr.Dataset) -> Figure:
    figure = style.new_figure(_GRID_HEIGHT_INCHES)
    angles = study["solar_zenith"].values
    for axes, scene in _scene_panels(figure, study, sharey="row"):
        for angle, colour in zip(angles, style.ordered_colours(len(angles)), strict=True):
            error = scene["posterior_error"].sel(solar_zenith=angle)
            axes.plot(
                study["aod"], error, marker="o", color=colour, markersize=3, label=f"{angle:g}°"
            )
        over_this_surface = study["posterior_error"].sel(surface=scene["surface"].item())
        axes.set_ylim(0, 1.1 * float(over_this_surface.max()))
    _label_axes(figure, xlabel=_AOD_LABEL, ylabel="Posterior XCO₂ error (ppm)")
    _add_angle_legend(figure)
    return figure


def _column_kernels(study: xr.Dataset) -> Figure:
    """Draw the column kernels at the last aerosol optical depth of the study."""
    figure = style.new_figure(_GRID_HEIGHT_INCHES)
    angles = study["solar_zenith"].values
    for axes, scene in _scene_panels(figure, study.isel(aod=-1), sharey="all"):
        for angle, colour in zip(angles, style.ordered_colours(len(angles)), strict=True):
            kernel = scene["kernel"].sel(solar_zenith=angle)
            axes.plot(kernel, study["pressure_hpa"], color=colour, label=f"{angle:g}°")
        axes.axvline(1, color=style.GREY, linewidth=0.8, zorder=1)
        axes.set_ylim(1020, 0)
    _label_axes(figure, xlabel="Column kernel", ylabel="Pressure (hPa)")
    _add_angle_legend(figure)
    return figure


def _perturbation_errors(study: xr.Dataset) -> Figure:
    """Draw a row of panels for each perturbed input, and a column for each true aerosol type."""
    errors_by_input = errors_by_perturbed_input(study)
    figure = style.new_figure(height_inches=1.9 * len(errors_by_input))
    aerosol_types = study["aerosol_type"].values
    grid = figure.subplots(len(errors_by_input), len(aerosol_types), sharex=True, sharey="row")
    for panels, (perturbed, errors) in zip(grid, errors_by_input.items(), strict=True):
        for axes, aerosol_type in zip(panels, aerosol_types, strict=True):
            _draw_perturbations(axes, errors.sel(aerosol_type=aerosol_type))
        title = "Taken for" if perturbed == "aerosol type" else None
        panels[-1].legend(loc="center left", bbox_to_anchor=(1, 0.5), title=title)
    for axes, aerosol_type in zip(grid[0], aerosol_types, strict=True):
        axes.set_title(f"True aerosol: {_in_words(aerosol_type)}")
    _label_axes(figure, xlabel=_AOD_LABEL, ylabel="Retrieved minus true XCO₂ (ppm)")
    return figure


def _draw_perturbations(axes: Axes, errors: xr.DataArray) -> None:
    """Draw XCO2 errors (aod, mistake) against optical depth, with a curve for each perturbation."""
    colours: tuple[str, ...] = _PERTURBATION_COLOURS
    if errors.sizes["mistake"] == 2:
        colours = (style.BLUE, style.VERMILION)
    for curve, colour in zip(errors.transpose("mistake", "aod"), colours, strict=False):
        label = _in_words(curve["mistake"].item())
        axes.plot(errors["aod"], curve, marker="o", color=colour, markersize=3, label=label)
    style.zero_line(axes)


def _scene_panels(
    figure: Figure, study: xr.Dataset, *, sharey: Literal["row", "all"]
) -> list[tuple[Axes, xr.Dataset]]:
    """Add a row of panels for each surface and a column for each aerosol type, with their data."""
    grid = figure.subplots(
        study.sizes["surface"], study.sizes["aerosol_type"], sharex=True, sharey=sharey
    )
    panels = []
    for (row, column), axes in np.ndenumerate(grid):
        scene = study.isel(surface=row, aerosol_type=column)
        axes.set_title(f"{scene['surface'].item()}, {_in_words(scene['aerosol_type'].item())}")
        panels.append((axes, scene))
    return panels


def _in_words(name: object) -> str:
    return str(name).replace("_", " ").replace("non absorbing", "non-absorbing")


def _label_axes(figure: Figure, *, xlabel: str, ylabel: str) -> None:
    figure.supxlabel(xlabel, fontsize=10)
    figure.supylabel(ylabel, fontsize=10)


def _add_angle_legend(figure: Figure) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside right center", title="Solar\nzenith")
