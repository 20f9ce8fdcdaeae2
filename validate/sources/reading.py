"""Reading the files of a product or a reference, within a study's period."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from ghgval.collocation.drop_reasons import DropReason
from ghgval.products.base.arrays import Flags, Times
from ghgval.products.datamodel.records import Status
from ghgval.products.io.time_coverage import stated_period
from ghgval.products.readers.base import Reader
from ghgval.products.readers.registry import open_readers
from ghgval.validate.sources.bias_correction import apply_correction, load_correction
from ghgval.validate.sources.provenance import Provenance, file_record
from ghgval.validate.study.schema import Source, Study

_SECONDS_PER_FILE = 0.02
_SECONDS_PER_BYTE = 5e-9


def seconds_to_read(paths: Sequence[Path]) -> float:
    """Guess the cost of the work on some files, to decide how many processes are worth starting."""
    size_bytes = sum(path.stat().st_size for path in paths if path.is_file())
    return _SECONDS_PER_FILE * len(paths) + _SECONDS_PER_BYTE * size_bytes


def read_path(
    path: Path,
    source: Source,
    study: Study,
    provenance: Provenance,
    *,
    placed_by_id: bool = False,
    with_hash: bool = True,
) -> Iterator[tuple[Reader, xr.Dataset]]:
    """Read each data file in a path, and apply the study's period and the bias correction.

    Args:
        path: One data file, or an archive of several.
        source: The product or reference that it belongs to.
        study: The study, which gives the gas, the period and the criteria.
        provenance: Receives the record of what was read. It is complete once the loop has ended.
        placed_by_id: Whether the rows of a file without positions count as good, because they
            will be placed at the product's soundings that have the same ids.
        with_hash: Whether the record has the hash of the file.

    Yields:
        The reader and the records of each data file, which stays open until the next is asked for.
        Good rows outside the period have the status `DropReason.OUTSIDE_PERIOD`.
    """
    needs_temperature = _has_temperature_criterion(study)
    correction = load_correction(Path(source.correction), study.gas) if source.correction else None
    has_period = study.start is not None or study.end is not None
    any_read = False
    for reader in open_readers(path, study.gas, source):
        if has_period and _can_be_skipped(reader, study):
            text = "Files outside the study's period were skipped, and are not counted."
            provenance.notes.add(text, file=reader.file.label, warning=False)
            continue
        any_read = True
        if placed_by_id and not reader.has_positions():
            records = reader.read(temperature=needs_temperature, needs_positions=False)
        else:
            records = reader.read(temperature=needs_temperature)
        if has_period:
            status = records["status"].values
            outside = outside_period(records["time"].values, study)
            status[outside & (status == Status.GOOD)] = DropReason.OUTSIDE_PERIOD
        if correction is not None:
            apply_correction(correction, reader, records)
        yield reader, records
        # This follows the yield because the caller reads more, which may add notes and units.
        provenance.add_reading(reader, records)
    if any_read:
        provenance.files.append(file_record(path, with_hash=with_hash))


def outside_period(time: Times, study: Study) -> Flags:
    """Mark the times that lie before the study's first UTC day or after its last."""
    return _before_start(time, study) | _after_end(time, study)


def _before_start(time: Times, study: Study) -> Flags:
    # A start or end of None becomes NaT, with which every comparison is false.
    return time.astype("datetime64[D]") < np.datetime64(study.start, "D")


def _after_end(time: Times, study: Study) -> Flags:
    return time.astype("datetime64[D]") > np.datetime64(study.end, "D")


def _has_temperature_criterion(study: Study) -> bool:
    all_limits = (study.collocation, *study.collocation.sites.values())
    return any(limits.max_t700_difference_k is not None for limits in all_limits)


def _can_be_skipped(reader: Reader, study: Study) -> bool:
    """Tell whether a satellite file states a period that lies wholly outside the study's."""
    if reader.kind != "soundings" or reader.options.format == "table":
        return False
    period = stated_period(reader.file)
    if period is None:
        return False
    first, last = period
    return bool(_before_start(last, study) or _after_end(first, study))
