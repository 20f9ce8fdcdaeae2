"""The report of an error study."""

from pathlib import Path
from typing import NamedTuple

import xarray as xr

from ghgval.products.base.arrays import Floats
from ghgval.reports.formatting import escape_markdown


class _ErrorRange(NamedTuple):
    """One row of a table: the lowest and highest XCO2 error for each type of aerosol."""

    label: str
    lowest_ppm: Floats
    highest_ppm: Floats


def findings(study: xr.Dataset) -> list[str]:
    """Sum up an error study in a few sentences, the first of which says that it is simulated.

    Args:
        study: The content of sensitivity.nc.
    """
    from ghgval.reports.figures.sensitivity import errors_by_perturbed_input

    posterior = [
        f"{errors.min().item():.2f} to {errors.max().item():.2f} ppm over {surface}"
        for surface, errors in _posterior_errors_by_surface(study).items()
    ]
    largest = [
        f"{abs(errors).max().item():.2f} ppm from {perturbed}"
        for perturbed, errors in errors_by_perturbed_input(study).items()
    ]
    sentences = [
        f"{study.attrs['comment']}. Spectroscopy: {study.attrs['spectroscopy']}.",
        f"The posterior XCO2 error of {study.attrs['algorithm']} is {'; '.join(posterior)}.",
        f"A wrong prior moves XCO2 by up to {'; '.join(largest)}.",
    ]
    n_failed = int((study["converged"] == 0).sum())
    if n_failed > 0:
        n_fits = study["xco2_error"].size
        sentences.append(
            f"{n_failed} of {n_fits} fits did not converge. Their last state is shown."
        )
    return sentences


def write_sensitivity_report(study: xr.Dataset, folder: Path) -> Path:
    """Write report.html, summary.md and figures/ for an error study.

    Args:
        study: The content of sensitivity.nc.
        folder: The folder to write into, which must exist.

    Returns:
        The path of report.html.
    """
    # These load matplotlib, which a run without a report does not need.
    from ghgval.reports.figures.saving import save_figures
    from ghgval.reports.figures.sensitivity import errors_by_perturbed_input, sensitivity_figures
    from ghgval.reports.html import template_environment

    pictures = save_figures(sensitivity_figures(study), folder / "figures", simulated=True)
    sentences = findings(study)
    template = template_environment(pictures).get_template("sensitivity.html.j2")
    text = template.render(
        study=study,
        findings=sentences,
        posterior_ranges=_ranges(_posterior_errors_by_surface(study), over=("aod", "solar_zenith")),
        perturbation_ranges=_ranges(errors_by_perturbed_input(study), over=("aod", "mistake")),
    )
    page = folder / "report.html"
    page.write_text(text, encoding="utf-8")
    paragraphs = [escape_markdown(sentence) for sentence in sentences]
    (folder / "summary.md").write_text("\n\n".join(paragraphs) + "\n", encoding="utf-8")
    return page


def _posterior_errors_by_surface(study: xr.Dataset) -> dict[str, xr.DataArray]:
    errors = study["posterior_error"]
    return {str(surface): errors.sel(surface=surface) for surface in study["surface"].values}


def _ranges(
    errors_by_label: dict[str, xr.DataArray], *, over: tuple[str, ...]
) -> list[_ErrorRange]:
    return [
        _ErrorRange(label, errors.min(over).values, errors.max(over).values)
        for label, errors in errors_by_label.items()
    ]
