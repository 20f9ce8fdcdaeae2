"""Writing the report's files."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ghgval.products.base.errors import InputError
from ghgval.products.base.loading import loading_libraries
from ghgval.products.result.files import SENSITIVITY, Result, open_result, read_summary
from ghgval.products.result.tables import load_netcdf
from ghgval.reports.latex import latex_tables
from ghgval.reports.markdown import markdown_summary
from ghgval.reports.paragraph import methods_paragraph, methods_text
from ghgval.reports.sensitivity import write_sensitivity_report
from ghgval.reports.view import View


def write_report(
    result: Result,
    folder: str | os.PathLike[str],
    *,
    map_tasks: Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]] = map,
) -> Path:
    """Write the report of a result: report.html, summary.md and the folder figures/.

    Its main tables go into report-tables.tex, and a paragraph of methods into report-methods.txt.

    Args:
        result: The result of a study or of a comparison of versions.
        folder: The folder to write into, which must exist. Files with the same names are replaced.
        map_tasks: A function like `map(job, tasks)`, such as the `map` of a pool of processes,
            through which the figures are drawn. The job and the tasks can be pickled. The files
            are the same wherever they were drawn.

    Returns:
        The path of report.html, which embeds its figures and can be passed on alone.
    """
    # These load matplotlib, which a run without a report does not need.
    with loading_libraries():
        from ghgval.reports.figures import draw_figures
        from ghgval.reports.html import html_page

    folder = Path(folder)
    view = View(result)
    pictures = draw_figures(view, folder / "figures", map_tasks)
    texts = {
        "summary.md": markdown_summary(view),
        "report-tables.tex": latex_tables(view),
        "report-methods.txt": methods_text(view) if methods_paragraph(view) else "",
    }
    for name, text in texts.items():
        if text:
            (folder / name).write_text(text, encoding="utf-8")
    page = folder / "report.html"
    page.write_text(html_page(view, pictures), encoding="utf-8")
    return page


def redraw_report(folder: str | os.PathLike[str]) -> Path:
    """Draw the report of a saved result again. The study's input files are not needed.

    The new report is drawn in a scratch folder first, so a failure to draw it keeps the old one.

    Args:
        folder: The result folder of a study, a comparison or an error study.

    Returns:
        The path of report.html in that folder.

    Raises:
        InputError: The folder holds no result of ghgval, or cannot be written.
    """
    folder = Path(folder)
    write_into = _report_writer(folder)
    try:
        with tempfile.TemporaryDirectory(prefix=".report-", dir=folder) as scratch_name:
            scratch = Path(scratch_name)
            write_into(scratch)
            shutil.copytree(scratch / "figures", folder / "figures", dirs_exist_ok=True)
            for path in scratch.glob("*.*"):
                path.replace(folder / path.name)
    except OSError as error:
        raise InputError(f"{folder}: the report cannot be written ({error}).") from error
    return folder / "report.html"


def _report_writer(folder: Path) -> Callable[[Path], Path]:
    """Read a saved result, and give the function that writes its report into a folder."""
    summary = read_summary(folder)
    if summary is not None and summary.get("kind") == SENSITIVITY:
        return partial(write_sensitivity_report, load_netcdf(folder / "sensitivity.nc"))
    return partial(write_report, open_result(folder))
