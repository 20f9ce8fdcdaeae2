"""A study from its files to its result."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations
from pathlib import Path

import pandas as pd

from ghgval.collocation.accounting import DESCRIPTIONS, Fate
from ghgval.collocation.matchups import Sample, average, fates, select_pairs
from ghgval.collocation.pairs import candidates
from ghgval.collocation.proximity import Proximity
from ghgval.products.errors import InputError, suggestion
from ghgval.products.folders import check_replaceable, replacing
from ghgval.products.result import Result, write_result
from ghgval.reports import write_report
from ghgval.validate.inputs import Provenance, read_path
from ghgval.validate.matchup_file import matchup_dataset
from ghgval.validate.progress import shown, silent
from ghgval.validate.references import Reference, load_reference
from ghgval.validate.scanning import Scan, scan
from ghgval.validate.statistics import classify
from ghgval.validate.study import Source, Study, load_study
from ghgval.validate.summary import Pairing, summarise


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
    references = [load_reference(source, study, tracker) for source in study.references]
    _check_site_names(study, references)
    scanned = scan(study, references, workers, tracker)
    _note_twin_products(study, scanned)
    pairings = [
        pairing
        for number, reference in enumerate(references)
        for pairing in _pairings(study, scanned, number, reference)
    ]
    if all(pairing.matchups is None for pairing in pairings):
        raise InputError("\n".join(_no_matchup(pairing) for pairing in pairings))
    summary = summarise(study, scanned.provenance, references, pairings)
    result = Result(summary, matchup_dataset(pairings, scanned.file_names, summary))
    if out is not None:
        with replacing(Path(out)) as folder:
            for write in tracker((write_result, write_report), 2, "Writing result and report"):
                write(result, folder)
    return result


def _pairings(study: Study, scanned: Scan, number: int, reference: Reference) -> Iterator[Pairing]:
    """Each product against the reference with that number."""
    selected = None
    sample: Sample = "own"
    if scanned.pairs[number]:
        pooled = pd.concat(scanned.pairs[number], ignore_index=True)
        scanned.pairs[number].clear()
        common_to = len(study.products) if study.statistics.common_sample else 0
        selected, sample = select_pairs(
            pooled, scanned.file_names, reference.sites, study.collocation, common_to
        )
    for product, source in enumerate(study.products):
        provenance, counts = scanned.provenance[product], Counter(scanned.dropped[product][number])
        pairs = matchups = near_miss = None
        if selected is not None:
            ours = selected[selected["product"] == product]
            counts += fates(ours)
            _note_repeats(ours, provenance, reference)
            if counts[Fate.USED]:
                pairs = ours[ours["fate"] == Fate.USED]
                matchups = classify(average(pairs), study.statistics.latitude_edges)
        if matchups is None:
            near_miss = _near_miss(study, source, provenance, reference)
        yield Pairing(source, provenance, reference, sample, counts, pairs, matchups, near_miss)


def _check_site_names(study: Study, references: Sequence[Reference]) -> None:
    names = [site.station.name for reference in references for site in reference.sites]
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


def _note_repeats(pairs: pd.DataFrame, provenance: Provenance, reference: Reference) -> None:
    matched = f"Soundings that match {reference.source.name}"
    if twice := fates(pairs)[Fate.DUPLICATE]:
        text = f"{matched} are given twice, in different files. The duplicates were left out."
        provenance.notes.add(text, rows=twice)
    if replicates := (pairs["replicate"] & (pairs["fate"] == Fate.USED)).sum():
        text = f"{matched} stand twice within a file, with the same value. Both were kept."
        provenance.notes.add(text, rows=replicates)


def _near_miss(study: Study, source: Source, provenance: Provenance, reference: Reference) -> str:
    """Reads the product again, so that a run that does match never pays for this."""
    proximity = Proximity()
    for entry in provenance.files:
        for _, records in read_path(Path(entry["file"]), source, study, Provenance()):
            soundings = candidates(records)[1]
            for site in reference.sites:
                proximity.update(soundings, site)
    return proximity.describe()


def _no_matchup(pairing: Pairing) -> str:
    def listed(counts: Counter[Fate]) -> str:
        reasons = [f"{DESCRIPTIONS[f]}: {n:,}" for f, n in sorted(counts.items()) if f != Fate.USED]
        return f"{counts.total():,}" + (f" ({'; '.join(reasons)})" if reasons else "")

    return (
        f"There is no match-up between '{pairing.product.name}' and "
        f"'{pairing.reference.source.name}'. {pairing.near_miss} Soundings read: "
        f"{listed(pairing.fates)}. Reference measurements read: {listed(pairing.reference.fates)}. "
        "Widen the criteria in [collocation], or give files that overlap."
    )
