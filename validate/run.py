"""From a study, or from saved results, to a new result. This is the whole flow of a validation."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

import xarray as xr

from ghgval.products.base.errors import InputError
from ghgval.products.result.files import ENTRIES, Result, write_result
from ghgval.products.result.replace import check_replaceable, replacing
from ghgval.reports import write_report
from ghgval.validate.compare.comparison import common_statistics, compare_versions
from ghgval.validate.compare.versions import (
    LeftOut,
    ResultLike,
    as_result,
    versions_of_result,
    versions_of_results,
    with_left_out_pairs,
)
from ghgval.validate.gates.evaluate import check_before_work, judge
from ghgval.validate.output.matchups_nc import matchup_dataset
from ghgval.validate.output.summary import as_json_data, stamp, summarise
from ghgval.validate.pipeline.collocate import Collocation, collocate
from ghgval.validate.pipeline.matchups import Pairing, pairings_with
from ghgval.validate.pipeline.monthly_maps import monthly_maps
from ghgval.validate.pipeline.per_file import CollocatedFiles
from ghgval.validate.pipeline.saved_work import RunOptions
from ghgval.validate.runtime.progress import no_progress, show_progress
from ghgval.validate.runtime.workers import Execution
from ghgval.validate.study.schema import Study, load_study

#: What the result of a comparison takes over from the first result, and what it lacks.
_TAKEN_OVER = ("gas", "unit", "study", "intervals", "preset_source")
_LEFT_EMPTY = ("products", "references", "pairings", "explanations", "gates")
_DRAWING_MODULE = "ghgval.reports.figures"
#: The figures alone do not repay starting a worker, but those that run already share them.
_DRAWING_S = 2.0


def run_study(
    study: Study | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    baseline: ResultLike | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
    keep_going: bool = False,
    cache: bool = True,
    progress: bool = False,
    report: bool = True,
) -> Result:
    """Collocate a study's products with its references, and compute the statistics.

    The study's gates are judged too, and stand in `summary["gates"]`. A failure raises nothing.

    Args:
        study: A `Study`, or the path of its TOML file.
        out: The folder that the result and its report replace. Without it nothing is written.
        baseline: The result, or folder, against which gates with `max_worsening` are judged.
        workers: The number of processes, this one included, or None for all cores. With more than
            one, a script must call this under `if __name__ == "__main__":`.
        scheduler: The address of a Dask scheduler, whose workers then do the work.
        keep_going: Whether an unreadable file is listed and passed over, and is no error.
        cache: Whether the work on each satellite file is saved, and used again by a later run.
        progress: Whether progress is shown on standard error.
        report: Whether the report is drawn in `out`. `redraw_report` can draw it later.

    Returns:
        The statistics and the match-ups, in ppm or ppb.

    Raises:
        InputError: The study or a file cannot be used, or nothing matches.
    """
    if not isinstance(study, Study):
        study = load_study(study)
    with Execution(workers, scheduler).keeping_workers() as execution:
        options = RunOptions(
            execution=execution,
            keep_going=keep_going,
            cache=cache,
            progress=show_progress if progress else no_progress,
        )
        return run_with_options(study, out, baseline, options, report=report)


def run_with_options(
    study: Study,
    out: str | os.PathLike[str] | None,
    baseline: ResultLike | None,
    options: RunOptions,
    *,
    report: bool,
) -> Result:
    """Do the work of `run_study`, with workers that the caller may have started already."""
    if out is not None:
        _check_out(Path(out), [baseline], "the baseline")
    earlier = None if baseline is None else as_result(baseline)
    check_before_work(study, earlier)
    collocation = collocate(study, options)
    if out is not None and report:
        options.execution.prepare(_DRAWING_MODULE)
    result = _compute(study, collocation)
    del collocation  # the stations of a whole network need not stay while the report is drawn
    result.summary["gates"] = judge(result, study.gates, earlier)
    if out is not None:
        save(result, Path(out), options, report=report)
    return result


def compare_results(
    results: Sequence[ResultLike],
    out: str | os.PathLike[str] | None = None,
    *,
    names: Sequence[str] | None = None,
    report: bool = True,
) -> Result:
    """Compare every product in some results with the first, on their common sample.

    Args:
        results: Results of `run_study`, or their folders. The baseline comes first.
        out: The folder that the comparison and its report replace. Without it nothing is written.
        names: A label for each version. By default they go by their products or their folders.
        report: Whether the report is drawn in `out`. `redraw_report` can draw it later.

    Returns:
        A result whose `changes` has the paired changes with their verdicts, and whose `statistics`
        has each version's statistics on the common sample.

    Raises:
        InputError: The results differ in gas, references or criteria, or share no match-up.
    """
    if out is not None:
        _check_out(Path(out), results, "one of the results to compare")
    labels = [f"result {n}" if isinstance(r, Result) else str(r) for n, r in enumerate(results, 1)]
    opened = [as_result(result) for result in results]
    if sum(len(result.summary["products"]) for result in opened) < 2:
        raise InputError("Give two results to compare, or one that holds two products.")
    study = Study.model_validate(opened[0].summary["study"])
    versions = versions_of_results(opened, labels, names, study.statistics.latitude_edges)
    comparison = compare_versions(versions, study)
    if all(row["metric"] != "bias" for row in comparison.entry["changes"]):
        raise InputError(
            f"{' and '.join(labels)} share no match-up of one kind. Give runs of the same kind of "
            "product that overlap."
        )

    summary: dict[str, Any] = {**stamp()}
    summary |= {key: opened[0].summary[key] for key in _TAKEN_OVER}
    summary |= {
        "title": f"{', '.join(v.name for v in versions[1:])} against {versions[0].name}",
        "simulated": any(result.summary["simulated"] for result in opened),
        "statistics": common_statistics(comparison.samples, study),
        "comparison": comparison.entry,
    }
    summary |= {key: [] for key in _LEFT_EMPTY}
    dataset = xr.Dataset(attrs={"format_version": summary["format_version"]})
    result = Result(as_json_data(summary), dataset)
    if out is not None:
        save(result, Path(out), RunOptions(), report=report)
    return result


def save(result: Result, out: Path, options: RunOptions, *, report: bool = True) -> None:
    """Replace a folder with a result and, if asked, its report. An earlier report never stays."""
    label = "Writing result and report" if report else "Writing result"
    with replacing(out) as folder:
        write: Callable[[], object] = partial(write_result, result, folder)
        if report:
            # The result is written while the workers draw the first figures.
            execution = options.execution.on_this_machine
            draw = partial(execution.map, seconds=_DRAWING_S, meanwhile=write)
            write = partial(write_report, result, folder, map_tasks=draw)
        for step in options.progress([write], 1, label):
            step()


def _check_out(out: Path, inputs: Sequence[ResultLike | None], what: str) -> None:
    """Refuse a destination that may not be replaced, or whose replacement would lose an input."""
    check_replaceable(out)
    for given in inputs:
        if given is None or isinstance(given, Result) or not Path(given).exists():
            continue
        is_same = out.exists() and out.samefile(given)
        folder = Path(given).resolve()
        if is_same or any(folder.is_relative_to(out.resolve() / name) for name in ENTRIES):
            raise InputError(f"{out}: writing there would overwrite {what}. Choose another --out.")


def _compute(study: Study, collocation: Collocation) -> Result:
    """Form match-ups, and compute all statistics but those of the gates."""
    references, meteorology, collocated = collocation
    _note_twin_products(study, collocated)
    pairings: list[Pairing] = []
    for number, reference in enumerate(references):
        pairings += pairings_with(study, collocated, number, reference)
    if pairings and all(pairing.matchups is None and pairing.areas is None for pairing in pairings):
        raise InputError("\n".join(pairing.why_unmatched() for pairing in pairings))

    summary: dict[str, Any] = {**summarise(study, collocated, references, pairings)}
    summary["meteorology"] = meteorology
    maps = None
    if study.maps:
        maps = monthly_maps(collocated.map_sums, collocated.provenance, study, summary)
    summary["maps"] = maps is not None
    result = Result(summary, matchup_dataset(pairings, collocated.file_names, summary), maps)
    summary["comparison"] = _compare_products(result, study, pairings)
    return result


def _compare_products(result: Result, study: Study, pairings: Sequence[Pairing]) -> Any:
    """Compare the products of one run with the first, if there are several that can be."""
    if len(study.products) < 2:
        return None
    left_out = {}
    for pairing in pairings:
        if pairing.left_out is not None:
            names = (pairing.product.name, pairing.reference.source.name)
            left_out[names] = LeftOut(pairing.left_out, pairing.site_names)
    versions = [
        with_left_out_pairs(version, left_out)
        for version in versions_of_result(result, study.statistics.latitude_edges)
        if not all(matched.cannot_be_compared for matched in version.references.values())
    ]
    return as_json_data(compare_versions(versions, study).entry) if len(versions) > 1 else None


def _note_twin_products(study: Study, collocated: CollocatedFiles) -> None:
    """Warn of a product that has the files and the settings of another."""
    contents = []
    for source, provenance in zip(study.products, collocated.provenance, strict=True):
        hashes = {entry["sha256"] for entry in provenance.files}
        contents.append((hashes, source.model_dump(exclude={"name", "files"})))
    for first, second in combinations(range(len(contents)), 2):
        if contents[first] == contents[second]:
            collocated.provenance[second].notes.add(
                "This product is given twice: its files and settings are those of "
                f"'{study.products[first].name}'."
            )
