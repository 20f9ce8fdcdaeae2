"""Reading a reference into the sites that soundings are matched with."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ghgval.collocation.accounting import Fate, tally
from ghgval.collocation.pairs import Site
from ghgval.collocation.stations import join_station
from ghgval.products.model import Status
from ghgval.validate.inputs import Provenance, find_files, read_path
from ghgval.validate.progress import Progress
from ghgval.validate.study import Source, Study


@dataclass(frozen=True)
class Reference:
    """A network in memory. In `fates`, USED counts the measurements open to matching."""

    source: Source
    sites: list[Site]
    fates: Counter[Fate]
    provenance: Provenance


def load_reference(source: Source, study: Study, progress: Progress) -> Reference:
    """Read all files of a reference, and join those of each site."""
    if source.format == "table" and source.kind is None:
        source = source.model_copy(update={"kind": "station"})
    provenance = Provenance()
    fates: Counter[Fate] = Counter()
    parts: dict[str, list[tuple[xr.Dataset, xr.Dataset | None]]] = defaultdict(list)
    paths = find_files(source, provenance.notes)
    for path in progress(paths, len(paths), f"Reading {source.name}"):
        for reader, records in read_path(path, source, study, provenance):
            if reader.kind != "station":
                raise reader.file.error(
                    "it holds satellite soundings, and is no reference. List it as a product"
                )
            status = records["status"].values
            fates += tally(status[status != Status.GOOD])
            good = records.isel(row=status == Status.GOOD)
            priors = reader.priors()
            names, site = np.unique(good["site"].values, return_inverse=True)
            for index, name in enumerate(names):
                parts[str(name)].append((good.drop_vars("site").isel(row=site == index), priors))

    sites = []
    for name in sorted(parts):
        station, repeats = join_station(name, parts.pop(name))
        fates += Counter({Fate.DUPLICATE: repeats, Fate.USED: len(station.value)})
        sites.append(Site(station, study.collocation.at_site(name, station.position[0])))
    if fates[Fate.DUPLICATE]:
        provenance.notes.add(
            "Measurements are given twice, in different files. Each was used once.",
            rows=fates[Fate.DUPLICATE],
        )
    return Reference(source, sites, fates, provenance)
