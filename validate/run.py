"""A study from its files to its result."""

import os
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

from ghgval.products.errors import InputError, suggestion
from ghgval.products.folders import check_replaceable, replacing
from ghgval.products.meteorology import Grid
from ghgval.products.notes import Notes
from ghgval.products.result import Result, write_result
from ghgval.reports import write_report
from ghgval.validate.inputs import find_files, fingerprint
from ghgval.validate.matchup_file import matchup_dataset
from ghgval.validate.pairings import pairings_with
from ghgval.validate.progress import shown, silent
from ghgval.validate.references import Reference, load_reference
from ghgval.validate.scanning import Scan, scan
from ghgval.validate.study import Study, load_study
from ghgval.validate.summary import summarise


def run_study(
    study: Study | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int = 1,
    progress: bool = False,
) -> Result:
    """Collocate and compute a study, given as a `Study` or as the path of its file.

    With `out`, the result and its report replace that folder. With more than one worker, a script
    must call this under `if __name__ == "__main__":`. Raises InputError for bad input, and if
    nothing matches.
    """
    study = study if isinstance(study, Study) else load_study(study)
    if out is not None:
        check_replaceable(Path(out))
    tracker = shown if progress else silent
    meteorology, met_files = None, []
    if study.meteorology:
        met_files = find_files("meteorology", study.meteorology.files, Notes())
        meteorology = Grid(
            met_files, study.meteorology.variable, ("air_temperature", "t", "ta", "air")
        )
    references = [
        load_reference(source, study, meteorology, tracker) for source in study.references
    ]
    _check_site_names(study, references)
    scanned = scan(study, references, workers, tracker)
    _note_twin_products(study, scanned)
    pairings = [
        pairing
        for number, reference in enumerate(references)
        for pairing in pairings_with(study, scanned, number, reference)
    ]
    if all(pairing.matchups is None and pairing.areas is None for pairing in pairings):
        raise InputError("\n".join(pairing.why_unmatched() for pairing in pairings))
    summary = summarise(study, scanned.provenance, references, pairings)
    summary["meteorology"] = list(map(fingerprint, met_files))
    result = Result(summary, matchup_dataset(pairings, scanned.file_names, summary))
    if out is not None:
        with replacing(Path(out)) as folder:
            for write in tracker((write_result, write_report), 2, "Writing result and report"):
                write(result, folder)
    return result


def _check_site_names(study: Study, references: Sequence[Reference]) -> None:
    names = [site.series.name for reference in references for site in reference.sites]
    for name in study.collocation.sites:
        if name not in names:
            raise InputError(
                f"collocation.sites names '{name}', but no reference has usable data at a site of "
                f"that name. {suggestion(name, names)}"
            )


def _note_twin_products(study: Study, scanned: Scan) -> None:
    def content(number: int) -> tuple[object, ...]:
        hashes = {entry["sha256"] for entry in scanned.provenance[number].files}
        return hashes, study.products[number].model_dump(exclude={"name", "files"})

    for first, second in combinations(range(len(study.products)), 2):
        if content(first) == content(second):
            scanned.provenance[second].notes.add(
                f"This product is given twice: its files and settings are those of "
                f"'{study.products[first].name}'."
            )
