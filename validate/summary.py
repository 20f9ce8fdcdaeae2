"""The content of summary.json."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from ghgval.collocation.accounting import DESCRIPTIONS, Fate
from ghgval.collocation.adjustment import STEPS, Method
from ghgval.collocation.matchups import Sample, average
from ghgval.collocation.presets import PRESETS
from ghgval.products.model import MODES, SURFACES
from ghgval.products.result import FORMAT_VERSION
from ghgval.products.scales import convertible
from ghgval.products.times import iso
from ghgval.products.units import MOLE_FRACTION
from ghgval.validate.bootstrap import MIN_BLOCKS, RESAMPLES
from ghgval.validate.inputs import Provenance
from ghgval.validate.network import network_figures
from ghgval.validate.references import Reference
from ghgval.validate.statistics import cells, describe
from ghgval.validate.study import Source, Study


@dataclass(frozen=True)
class Pairing:
    """One product against one reference. The tables are None if nothing matched."""

    product: Source
    provenance: Provenance
    reference: Reference
    sample: Sample
    fates: Counter[Fate]
    pairs: pd.DataFrame | None
    matchups: pd.DataFrame | None
    near_miss: str | None

    @property
    def names(self) -> dict[str, str]:
        """The keys that mark its rows in the result."""
        return {"product": self.product.name, "reference": self.reference.source.name}

    @property
    def site_names(self) -> list[str]:
        """The names that the numbers in the `site` columns stand for."""
        return [site.station.name for site in self.reference.sites]


def summarise(
    study: Study,
    provenance: Sequence[Provenance],
    references: Sequence[Reference],
    pairings: Sequence[Pairing],
) -> dict[str, Any]:
    """Compute all statistics, and gather them with the record of the run as JSON data."""
    products = [p.record(source) for p, source in zip(provenance, study.products, strict=True)]
    networks = [_reference_record(reference) for reference in references]
    settings, preset = study.statistics, study.collocation.preset
    statistics, by_scene, network = [], [], []
    for pairing in pairings:
        if pairing.matchups is None or pairing.pairs is None:
            continue
        for keys, cell in cells(pairing.matchups, pairing.site_names, settings.latitude_edges):
            statistics.append(pairing.names | keys | describe(cell, settings))
        by_scene += _by_scene(pairing, pairing.pairs, study)
        figures = network_figures(pairing.matchups, pairing.pairs, pairing.site_names, settings)
        network.append(pairing.names | figures)
    summary: dict[str, Any] = plain(
        {
            "format_version": FORMAT_VERSION,
            "ghgval_version": version("ghgval"),
            "created": datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
            "title": study.title or f"X{study.gas.upper()} validation",
            "gas": study.gas,
            "unit": MOLE_FRACTION[study.gas].unit,
            "simulated": any(source["simulated"] for source in products + networks),
            "statistics": statistics,
            "statistics_by_scene": by_scene,
            "network": network,
            "pairings": [_pairing_record(pairing) for pairing in pairings],
            "products": products,
            "references": networks,
            "study": study.resolved(),
            "preset_source": PRESETS[preset].source if preset else None,
            "intervals": {"level": 0.95, "min_blocks": MIN_BLOCKS, "resamples": RESAMPLES},
        }
    )
    return summary


def plain(item: Any) -> Any:
    """Nested data with numpy's numbers as Python's, and None for what could not be computed."""
    if isinstance(item, dict):
        return {key: plain(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [plain(value) for value in item]
    if isinstance(item, np.generic):
        item = item.item()
    return None if isinstance(item, float) and not math.isfinite(item) else item


def _by_scene(pairing: Pairing, pairs: pd.DataFrame, study: Study) -> list[dict[str, Any]]:
    """An overpass across a coast gives one match-up over land and one over the ocean."""
    needed = np.array([site.limits.min_soundings for site in pairing.reference.sites])
    if study.collocation.nearest_sounding:
        needed[:] = 1
    rows = []
    for key, vocabulary in (("surface", SURFACES), ("mode", MODES)):
        if not pairs[key].any():
            continue
        parts = average(pairs, ("matchup", key))
        for _, cell in parts[parts["n_soundings"] >= needed[parts["site"]]].groupby(key):
            scene = {"surface": None, "mode": None} | {key: vocabulary[cell[key].iloc[0]]}
            rows.append(pairing.names | scene | describe(cell, study.statistics))
    return rows


def _accounting(fates: Counter[Fate]) -> dict[str, Any]:
    return {
        "read": fates.total(),
        "used": fates[Fate.USED],
        "dropped": [
            {"reason": fate.name.lower(), "description": DESCRIPTIONS[fate], "n": fates[fate]}
            for fate in Fate
            if fates[fate] and fate != Fate.USED
        ],
    }


def _reference_record(reference: Reference) -> dict[str, Any]:
    sites = [
        {
            "site": site.station.name,
            "latitude": site.station.position[0],
            "longitude": site.station.position[1],
            "n_measurements": len(site.station.value),
            "limits": site.limits.model_dump(exclude_none=True),
        }
        for site in reference.sites
    ]
    record = reference.provenance.record(reference.source)
    return record | {"kind": "station", "accounting": _accounting(reference.fates), "sites": sites}


def _pairing_record(pairing: Pairing) -> dict[str, Any]:
    ours, theirs = (p.seen["scale"] for p in (pairing.provenance, pairing.reference.provenance))
    record = pairing.names | {
        "sample": pairing.sample,
        "accounting": _accounting(pairing.fates),
        "scale_converted": any(convertible(a, b) for a in ours for b in theirs),
        "near_miss": pairing.near_miss,
    }
    matchups, pairs = pairing.matchups, pairing.pairs
    if matchups is None or pairs is None:
        return record
    difference = matchups["difference_unadjusted"]
    steps = [
        {"step": "unadjusted", "change": None, "bias": difference.mean(), "sd": difference.std()}
    ]
    for step in STEPS:
        change = matchups[f"step_{step}"]
        difference = difference + change
        steps.append(
            {
                "step": step,
                "change": change.mean(),
                "bias": difference.mean(),
                "sd": difference.std(),
            }
        )
    return record | {
        "start": iso(np.datetime64(int(pairs["time_ms"].min()), "ms")),
        "end": iso(np.datetime64(int(pairs["time_ms"].max()), "ms")),
        "steps": steps,
        "drying_effect": matchups["drying_effect"].mean(),
        "methods": {method.name.lower(): (pairs["method"] == method).sum() for method in Method},
        "altitude_corrected": pairs["altitude_corrected"].sum(),
    }
