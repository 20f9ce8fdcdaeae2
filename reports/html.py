"""The report as one HTML file that needs nothing else."""

import base64
from collections.abc import Mapping
from functools import partial
from pathlib import PurePath
from typing import NamedTuple
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ghgval.products.result.files import SEASONS
from ghgval.reports import explorer, formatting, gates, paragraph, scorecard
from ghgval.reports.figures.maps.monthly_maps import mapped_quantities
from ghgval.reports.figures.saving import Picture
from ghgval.reports.figures.style import cell_colours
from ghgval.reports.view import Row, View, sites_north_first
from ghgval.reports.wording import comparison, findings, procedures

#: The sections after the first screen, in order, with their headings. Each is the template of its
#: name, and one that comes out empty is left out of the page and of its contents.
_SECTIONS = {
    "gates": "Gates",
    "comparison": "Versions",
    "calibration": "Calibration",
    "satellites": "Map of the bias",
    "triple": "Triple collocation",
    "sites": "Sites",
    "matchups": "Match-ups",
    "seasons": "Months and seasons",
    "sampling": "Days sampled",
    "aircraft": "Profiles and level flight",
    "network": "Network and averaging",
    "adjustments": "Kernels and priors",
    "explanation": "Causes of the bias",
    "maps": "Monthly maps",
    "statistics": "Statistics",
    "accounting": "Where the data went",
    "criteria": "Criteria and definitions",
    "inputs": "Inputs",
    "paper": "For the paper",
}


class _Section(NamedTuple):
    """One section of the page: its anchor, its heading and its content."""

    name: str
    heading: str
    body: Markup


def template_environment(pictures: Mapping[str, Picture]) -> Environment:
    """Load our templates, which escape all text and can embed pictures.

    Args:
        pictures: The picture of each figure, by the figure's name.
    """
    environment = Environment(
        loader=PackageLoader("ghgval.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,  # a template is rendered once, and optimising it takes longer than that
    )
    environment.globals.update(pictures=pictures)
    environment.filters.update(base64=_in_base64)
    return environment


def html_page(view: View, pictures: Mapping[str, Picture]) -> str:
    """Render report.html. Text that comes from users or their files is escaped throughout.

    Args:
        view: The result to report.
        pictures: The picture of each figure, by the figure's name. They are embedded.
    """
    environment = template_environment(pictures)
    _add_filters(environment, view)
    environment.globals.update(
        view=view,
        summary=view.summary,
        study=view.summary["study"],
        unit=view.unit,
        seasons=SEASONS,
        step_names=formatting.STEP_NAMES,
        metric_names=formatting.METRIC_NAMES,
        network_figures=formatting.NETWORK_FIGURES,
        comparison=comparison,
        explorer=explorer,
        findings=findings,
        gates=gates,
        paragraph=paragraph,
        procedures=procedures,
        scorecard=scorecard,
        sites_north_first=sites_north_first,
        mapped_quantities=mapped_quantities(view),
        cell_colours=partial(cell_colours, limit=view.colour_limit),
    )
    sections = []
    for name, heading in _SECTIONS.items():
        body = environment.get_template(f"{name}.html.j2").render().strip()
        if body:
            sections.append(_Section(name, heading, Markup(body)))
    return environment.get_template("report.html.j2").render(sections=sections)


def _add_filters(environment: Environment, view: View) -> None:
    environment.filters.update(
        amount=view.amounts.plain,
        signed=view.amounts.signed,
        interval=view.amounts.interval,
        in_form=view.amounts.in_form,
        number=formatting.number,
        factor=formatting.factor,
        factors=formatting.factors,
        count="{:,}".format,
        counted=formatting.counted,
        band=formatting.band_name,
        cell=formatting.cell_name,
        limits=formatting.limits_in_words,
        row_label=formatting.row_label,
        day=formatting.day_in_words,
        extent=_extent_of_note,
        basename=_basename,
        doi_link=_doi_link,
    )
    environment.tests.update(excluding_zero=formatting.excludes_zero)


def _in_base64(picture: Picture) -> Markup:
    return Markup(base64.b64encode(picture.path.read_bytes()).decode())


def _extent_of_note(note: Row) -> str:
    """Say how much of the input a note concerns: "3 rows, 2 files, such as a.nc"."""
    parts = []
    if note["rows"]:
        parts.append(formatting.counted(note["rows"], "row"))
    if note["files"]:
        parts.append(formatting.counted(note["files"], "file"))
    if note["first_file"]:
        name = _basename(note["first_file"])
        parts.append(f"such as {name}" if note["files"] > 1 else name)
    return ", ".join(parts)


def _basename(path: str) -> str:
    return PurePath(path).name


def _doi_link(doi: str) -> str:
    return quote(paragraph.doi_address(doi), safe=":/")
