"""The entries of summary.json that say where the data went, and what was done to them."""

from collections import Counter

import numpy as np
import pandas as pd

from ghgval.collocation.drop_reasons import DESCRIPTIONS, DropReason
from ghgval.collocation.kernels.station import STEPS, Method
from ghgval.collocation.pair_table import KERNEL_PREFIX, KERNEL_PRESSURE_PREFIX
from ghgval.collocation.sites import Site
from ghgval.collocation.tropopause import TropopauseSource
from ghgval.products.base.arrays import Ints
from ghgval.products.base.long_arrays import extremes
from ghgval.products.base.pieces import array_pieces
from ghgval.products.datamodel.calibration import convertible
from ghgval.products.datamodel.records import Status
from ghgval.products.datamodel.times import iso
from ghgval.products.result.summary_types import (
    Accounting,
    AdjustmentStep,
    AircraftUse,
    Dropped,
    LevelFlightUse,
    MeanKernel,
    PairingRecord,
    ReferenceRecord,
    SiteRecord,
)
from ghgval.validate.pipeline.matchups import Pairing
from ghgval.validate.sources.references import Reference

#: The reasons for which a reader rejects a row, before any collocation.
_REJECTED_BY_READER = [DropReason(status) for status in Status if status != Status.GOOD]


def reference_record(reference: Reference) -> ReferenceRecord:
    """Make a reference's entry under `references`: its files, its counts and its sites."""
    return {
        **reference.provenance.record(reference.source),
        **reference.counts,
        "kind": reference.kind,
        "accounting": _accounting(reference.drop_reasons),
        "sites": [_site_record(site) for site in reference.sites],
    }


def pairing_record(pairing: Pairing) -> PairingRecord:
    """Make a pairing's entry under `pairings`: its counts, and what each adjustment did."""
    record = PairingRecord(
        product=pairing.product.name,
        reference=pairing.reference.source.name,
        comparison=pairing.comparison,
        sample=pairing.sample,
        accounting=_accounting(pairing.drop_reasons),
        scale_converted=_is_scale_converted(pairing),
        near_miss=pairing.near_miss,
    )
    if pairing.level_drop_reasons:
        record["level_flight"] = _level_flight_use(pairing)
    matchups = pairing.matchups
    pairs = pairing.pairs
    if matchups is None or pairs is None:
        return record
    if pairing.reference.kind == "aircraft":
        record["aircraft"] = _aircraft_use(matchups, pairs)
    if pairing.layers is not None:
        record["kernels"] = _mean_kernels(pairing.layers)
    first_ms, last_ms = extremes(pairs["time_ms"].to_numpy())
    record["start"] = iso(np.datetime64(int(first_ms), "ms"))
    record["end"] = iso(np.datetime64(int(last_ms), "ms"))
    record["steps"] = _adjustment_steps(matchups)
    record["drying_effect"] = matchups["drying_effect"].mean()
    record["methods"] = {method.name.lower(): _count(pairs, "method", method) for method in Method}
    record["altitude_corrected"] = _count(pairs, "altitude_corrected", 1)
    return record


def _count(pairs: pd.DataFrame, column: str, value: int) -> int:
    return sum(int(np.sum(part == value)) for part in array_pieces(pairs[column].to_numpy()))


def _accounting(counts: Counter[DropReason]) -> Accounting:
    rejected = sum(counts[reason] for reason in _REJECTED_BY_READER)
    dropped = [
        Dropped(reason=reason.name.lower(), description=DESCRIPTIONS[reason], n=counts[reason])
        for reason in DropReason
        if counts[reason] > 0 and reason != DropReason.USED
    ]
    return Accounting(
        read=counts.total(),
        used=counts[DropReason.USED],
        good=counts.total() - rejected,
        dropped=dropped,
    )


def _site_record(site: Site) -> SiteRecord:
    latitude, longitude = site.series.position
    record = SiteRecord(
        site=site.series.name,
        latitude=latitude,
        longitude=longitude,
        limits=site.limits.model_dump(exclude_none=True),
    )
    if site.series.former_names:
        record["former_names"] = list(site.series.former_names)
    return record


def _is_scale_converted(pairing: Pairing) -> bool:
    return any(
        convertible(product_scale, reference_scale)
        for product_scale in pairing.provenance.scales
        for reference_scale in pairing.reference.provenance.scales
    )


def _by_tropopause_source(counts: Ints) -> dict[str, int]:
    return {source.name.lower(): counts[source] for source in TropopauseSource}


def _level_flight_use(pairing: Pairing) -> LevelFlightUse:
    tropopause = {
        side: _by_tropopause_source(counts) for side, counts in pairing.level_tropopause.items()
    }
    return LevelFlightUse(accounting=_accounting(pairing.level_drop_reasons), tropopause=tropopause)


def _aircraft_use(matchups: pd.DataFrame, pairs: pd.DataFrame) -> AircraftUse:
    source_counts = np.bincount(pairs["tropopause_source"], minlength=len(TropopauseSource))
    return AircraftUse(
        profiles=matchups["target"].nunique(),
        measured_fraction=matchups["measured_fraction"].mean(),
        uncertainty=matchups["reference_uncertainty"].mean(),
        tropopause=_by_tropopause_source(source_counts),
        stratosphere_from_prior=pairs["stratosphere_from_prior"].sum(),
    )


def _mean_kernels(layers: pd.DataFrame) -> list[MeanKernel]:
    """Average each layer's row of the kernel, which has a column for each true layer."""
    return [
        MeanKernel(
            layer=rows["layer"].iloc[0],
            kernel=rows.filter(like=KERNEL_PREFIX).mean().tolist(),
            kernel_hpa=rows.filter(like=KERNEL_PRESSURE_PREFIX).mean().tolist(),
        )
        for _, rows in layers.groupby("layer")
    ]


def _adjustment_steps(matchups: pd.DataFrame) -> list[AdjustmentStep]:
    """Follow the differences from the values as read through each adjustment in turn."""
    difference = matchups["difference_unadjusted"]
    steps = [
        AdjustmentStep(step="unadjusted", change=None, bias=difference.mean(), sd=difference.std())
    ]
    for name in STEPS:
        change = matchups[f"step_{name}"]
        difference = difference + change
        step = AdjustmentStep(
            step=name, change=change.mean(), bias=difference.mean(), sd=difference.std()
        )
        steps.append(step)
    return steps
