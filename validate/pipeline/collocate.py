"""From a study to the pairs of all its files, before anything is averaged."""

import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ghgval.products.atmosphere.gridded import Grid
from ghgval.products.atmosphere.gridded_meteorology import open_temperature
from ghgval.products.base.errors import InputError, suggestion
from ghgval.products.base.notes import Notes
from ghgval.products.result.summary_types import FileRecord
from ghgval.validate.pipeline.pair_tables import PAIRS
from ghgval.validate.pipeline.per_file import CollocatedFiles, collocate_files
from ghgval.validate.pipeline.satellite_index import load_satellite
from ghgval.validate.pipeline.saved_work import RunOptions
from ghgval.validate.runtime.workers import Execution
from ghgval.validate.sources.files import find_files
from ghgval.validate.sources.provenance import file_record
from ghgval.validate.sources.references import Reference, load_reference
from ghgval.validate.study.schema import Explain, Source, Study, load_study

_PUBLIC_PAIR_COLUMNS = [
    "product",
    "reference",
    "site",
    "file",
    "row",
    "sounding_id",
    "time",
    "latitude",
    "longitude",
    "distance_km",
    "time_difference_s",
    "n_reference",
    "product_value",
    "reference_value",
    "difference",
]


class Collocation(NamedTuple):
    """The inputs of a study, read and paired.

    Attributes:
        references: The references, in the order of the study.
        meteorology_files: The record of the files of gridded meteorology.
        files: What the satellite files gave.
    """

    references: list[Reference]
    meteorology_files: list[FileRecord]
    files: CollocatedFiles


def find_pairs(
    study: Study | str | os.PathLike[str],
    *,
    workers: int | None = 1,
    scheduler: str | None = None,
    cache: bool = True,
) -> pd.DataFrame:
    """Collocate a study's products with its references, and compute no statistics.

    Nothing is averaged or excluded, and a sounding that stands in two files has two rows.

    Args:
        study: A `Study`, or the path of a study file.
        workers: The number of local processes. None takes up to one for each core. With more than
            one, a script must call this under `if __name__ == "__main__":`.
        scheduler: The address of a Dask scheduler, to be used in place of local processes.
        cache: Whether each file's pairs are saved, and taken from an earlier call.

    Returns:
        A row for each sounding and each station or aircraft profile that it coincides with. With
        another satellite a sounding has one row, for all the soundings that it meets. The
        columns `product`, `reference` and `site` hold names. The sounding has its `file`, its `row`
        in that file, `sounding_id`, `time` (UTC), `latitude` and `longitude`. The pair has
        `distance_km`, `time_difference_s` (sounding minus reference) and `n_reference`, the number
        of reference measurements. `product_value`, `reference_value` and `difference` (product
        minus reference) are in ppm or ppb, after the adjustments that the study asks for.

    Raises:
        InputError: The study or one of its files cannot be used.
    """
    if not isinstance(study, Study):
        study = load_study(study)
    pairs_only: dict[str, Any] = {
        "explain": Explain(sweep=False, variables=[]),
        "maps": None,
        "exclusions": [],
    }
    study = study.model_copy(update=pairs_only)
    with Execution(workers, scheduler).keeping_workers() as execution:
        options = RunOptions(execution=execution, cache=cache, hash_products=False)
        references, _, files = collocate(study, options)

    tables = []
    for product, by_reference in zip(study.products, files.pair_tables, strict=True):
        for reference, pair_tables in zip(references, by_reference, strict=True):
            pairs = pair_tables.pop(PAIRS)
            if pairs is not None:
                tables.append(_public_pairs(pairs, product.name, reference, files.file_names))
    if not tables:
        return pd.DataFrame(columns=_PUBLIC_PAIR_COLUMNS)
    return pd.concat(tables, ignore_index=True)


def _public_pairs(
    pairs: pd.DataFrame, product_name: str, reference: Reference, file_names: list[str]
) -> pd.DataFrame:
    """Put names in the place of numbers, and keep the columns that `find_pairs` promises."""
    named = pairs.assign(
        product=product_name,
        reference=reference.source.name,
        site=np.array(reference.site_names, dtype=object)[pairs["site"]],
        file=np.array(file_names, dtype=object)[pairs["file"]],
        time=pairs["time_ms"].astype("datetime64[ms]"),
    )
    return named[_PUBLIC_PAIR_COLUMNS]


def collocate(study: Study, options: RunOptions) -> Collocation:
    """Read a study's meteorology and references, and pair each satellite file with them.

    Raises:
        InputError: A file cannot be used, or the criteria name a site that no reference has.
    """
    # The workers load their libraries while this process starts on the references.
    options.execution.prepare(__name__)
    meteorology = None
    meteorology_paths = []
    if study.meteorology:
        meteorology_paths = find_files("meteorology", study.meteorology.files, Notes())
        meteorology = open_temperature(meteorology_paths, study.meteorology.variable)
    references = [_load(source, study, meteorology, options) for source in study.references]
    _check_site_names(study, references)
    meteorology_files = [file_record(path) for path in meteorology_paths]
    files = collocate_files(study, references, meteorology_files, options)
    return Collocation(references, meteorology_files, files)


def _load(source: Source, study: Study, meteorology: Grid | None, options: RunOptions) -> Reference:
    if source.kind == "satellite":
        return load_satellite(source, study, options)
    reference = load_reference(
        source,
        study,
        meteorology,
        options.progress,
        keep_going=options.keep_going,
        execution=options.execution.on_this_machine,
    )
    if meteorology is not None and reference.kind == "aircraft":
        reference.provenance.notes.merge(meteorology.notes)
    return reference


def _check_site_names(study: Study, references: Sequence[Reference]) -> None:
    """Refuse limits or exclusions for a site that no reference has, since they would do nothing."""
    # The regions of a satellite are all matched at once, under the same limits.
    with_limits = [reference for reference in references if reference.kind != "satellite"]
    for name in study.collocation.sites:
        _check_site_name(name, with_limits, "collocation.sites")
    for exclusion in study.exclusions:
        named = [each for each in references if exclusion.reference in (None, each.source.name)]
        if exclusion.site is not None:
            _check_site_name(exclusion.site, named, "An exclusion")


def _check_site_name(name: str, references: Sequence[Reference], subject: str) -> None:
    known = [site for reference in references for site in reference.site_names]
    known += [site for reference in references for site in reference.former_site_names]
    if name not in known:
        raise InputError(
            f"{subject} names '{name}', but no reference has usable data at a site of that name. "
            f"{suggestion(name, known)}"
        )
