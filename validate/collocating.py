"""From a study to the pairs of all its files. Neither statistics nor figures are loaded."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ghgval.products.errors import InputError, suggestion
from ghgval.products.grids import Grid
from ghgval.products.notes import Notes
from ghgval.validate.execution import Execution
from ghgval.validate.inputs import find_files, fingerprint
from ghgval.validate.references import Reference, load_reference
from ghgval.validate.scanning import Scan, Scanning, scan
from ghgval.validate.study import Explain, Study, load_study

_PAIR_COLUMNS = [
    "product", "reference", "site", "file", "row", "sounding_id", "time", "latitude", "longitude",
    "distance_km", "time_difference_s", "n_reference", "product_value", "reference_value",
    "difference",
]  # fmt: skip
_TEMPERATURE_NAMES = ("air_temperature", "t", "ta", "air")


def find_pairs(
    study: Study | str | os.PathLike[str],
    *,
    workers: int | None = 1,
    scheduler: str | None = None,
    cache: bool = True,
) -> pd.DataFrame:
    """Only collocate: one row for each sounding and each station or profile that it coincides with.

    Columns: `product`, `reference`, `site`, `file`, `row` (in that file), `sounding_id`, `time`,
    `latitude`, `longitude`, `distance_km`, `time_difference_s`, `n_reference`, and in ppm or ppb
    `product_value`, `reference_value` and `difference`. Nothing is averaged, and a sounding that
    stands in two files has two rows.
    """
    study = study if isinstance(study, Study) else load_study(study)
    study = study.model_copy(
        update={"explain": Explain.model_validate({"sweep": False, "variables": []}), "maps": None}
    )
    references, _, scanned = collocate(study, Scanning(Execution(workers, scheduler), cache=cache))
    tables = [
        pairs.assign(
            product=product.name,
            reference=reference.source.name,
            site=np.array([site.series.name for site in reference.sites], dtype=object)[
                pairs["site"]
            ],
            file=np.array(scanned.file_names, dtype=object)[pairs["file"]],
            time=pairs["time_ms"].astype("datetime64[ms]"),
        )[_PAIR_COLUMNS]
        for product, harvests in zip(study.products, scanned.harvests, strict=True)
        for reference, harvest in zip(references, harvests, strict=True)
        if (pairs := harvest.take("pairs")) is not None
    ]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=_PAIR_COLUMNS)


def collocate(study: Study, how: Scanning) -> tuple[list[Reference], list[dict[str, Any]], Scan]:
    """The references, the record of the meteorology's files, and what the products gave."""
    meteorology, met_files = None, []
    if study.meteorology:
        met_files = find_files("meteorology", study.meteorology.files, Notes())
        chosen = study.meteorology.variable
        meteorology = Grid(met_files, [chosen] if chosen else _TEMPERATURE_NAMES)
    references = [
        load_reference(source, study, meteorology, how.progress, keep_going=how.keep_going)
        for source in study.references
    ]
    _check_site_names(study, references)
    met_record = list(map(fingerprint, met_files))
    return references, met_record, scan(study, references, met_record, how)


def _check_site_names(study: Study, references: Sequence[Reference]) -> None:
    names = [site.series.name for reference in references for site in reference.sites]
    for name in study.collocation.sites:
        if name not in names:
            raise InputError(
                f"collocation.sites names '{name}', but no reference has usable data at a site of "
                f"that name. {suggestion(name, names)}"
            )
