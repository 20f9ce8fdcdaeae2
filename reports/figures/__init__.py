"""The report's figures, each saved as PNG and PDF."""

from collections.abc import Iterator
from pathlib import Path

from ghgval.reports.figures import (
    aircraft,
    bias,
    bias_dependence,
    changes,
    intercomparison,
    patterns,
    series,
)
from ghgval.reports.figures.maps import monthly_maps, site_maps
from ghgval.reports.figures.saving import MapTasks, Picture, Plan, save_figures
from ghgval.reports.view import PairingView, View
from ghgval.reports.wording.comparison import compared_pairings


def draw_figures(view: View, folder: Path, map_tasks: MapTasks = map) -> dict[str, Picture]:
    """Draw all figures of a result. Their files are numbered, so no file name comes from a user.

    Args:
        view: The result to draw.
        folder: Where to save the figures. It is made if it does not exist.
        map_tasks: A function like `map`, which may draw the figures in other processes.

    Returns:
        The picture of each figure, by the figure's name.
    """
    plans = list(_all_figures(view.without_soundings()))
    return save_figures(plans, folder, simulated=view.summary["simulated"], map_tasks=map_tasks)


def _all_figures(view: View) -> Iterator[Plan]:
    """Plan each figure under the name by which the templates ask for it.

    The slowest come first, so that workers who share them finish at nearly the same time.
    """
    for number, mapped in enumerate(monthly_maps.mapped_quantities(view), start=1):
        yield Plan(f"monthly-{number}", monthly_maps.maps_and_zonal_means, (view, mapped))
    for number, pairing in enumerate(view.level_pairings, start=1):
        yield Plan(f"routes-{number}", aircraft.routes, (view, pairing))
        yield Plan(f"level-map-{number}", site_maps.area_map, (pairing,))
    for number, pairings in enumerate(view.by_reference, start=1):
        yield from _figures_of_reference(view, pairings, number)
    for number, (product, reference) in enumerate(compared_pairings(view), start=1):
        drawn = changes.drawn_changes(view, product, reference)
        if drawn:
            yield Plan(f"changes-{number}", changes.paired_changes, (view, drawn))
    for number, pairing in enumerate(view.pairings, start=1):
        yield from _figures_of_pairing(view, pairing, number)


def _figures_of_pairing(view: View, pairing: PairingView, number: int) -> Iterator[Plan]:
    layers = pairing.by("layer")
    if layers:
        yield Plan(f"profiles-{number}", aircraft.difference_profiles, (view, pairing))
    if any(layer["dofs"] is not None for layer in layers):
        yield Plan(f"kernels-{number}", aircraft.kernels, (pairing,))
    if pairing.bias_map:
        arguments = (view, pairing, pairing.bias_map)
        yield Plan(f"bias-map-{number}", intercomparison.bias_map, arguments)
    if intercomparison.with_zenith_bins(pairing):
        yield Plan(f"calibration-{number}", intercomparison.factor_by_zenith, (pairing,))
    explanation = pairing.explanation
    if explanation and explanation["variables"]:
        arguments = (view, pairing, explanation["variables"])
        yield Plan(f"variables-{number}", bias_dependence.by_variable, arguments)
    if explanation and explanation["sweep"]:
        yield Plan(f"criteria-{number}", bias_dependence.by_criteria, (view, explanation["sweep"]))
    yield Plan(f"latitude-season-{number}", bias.heat_map, (view, pairing))


def _figures_of_reference(view: View, pairings: list[PairingView], number: int) -> Iterator[Plan]:
    arguments = (view, pairings)
    yield Plan(f"time-series-{number}", series.time_series, arguments)
    yield Plan(f"map-{number}", site_maps.site_map, (pairings,))
    yield Plan(f"scatter-{number}", series.scatter, arguments)
    if patterns.has_several_months(pairings):
        yield Plan(f"mosaic-{number}", patterns.mosaic, arguments)
    if any(pairing.cycles for pairing in pairings):
        yield Plan(f"seasonal-cycle-{number}", patterns.seasonal_cycles, arguments)
    if any(pairing.was_adjusted for pairing in pairings):
        yield Plan(f"adjustments-{number}", bias.adjustments, arguments)
    yield Plan(f"sites-{number}", bias.by_site, arguments)
    if any(pairing.averaging for pairing in pairings):
        yield Plan(f"averaging-{number}", patterns.averaging, arguments)
