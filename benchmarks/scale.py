"""A long record beside HARP and beside plain reading. Each side is a whole process."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

import netCDF4
import pandas as pd
from record import simulate

PAIRS = """
from ghgval.validate import Study, find_pairs
columns = dict(time="datetime", latitude="latitude", longitude="longitude")
table = dict(format="table", columns=dict(columns, value="CO2_column_volume_mixing_ratio"))
sources = [[dict(table, name=name, files=name)] for name in ("satellite", "stations")]
pairs = find_pairs(Study(gas="co2", products=sources[0], references=sources[1]), cache=False)
pairs[["site", "file", "row", "n_reference"]].to_csv("../ours.csv")
"""
READ = """
import glob, netCDF4
for path in glob.glob("s*/*"):
    with netCDF4.Dataset(path) as file:
        for group in (file, *file.groups.values()):
            for variable in group.variables.values():
                variable[:]
"""
GHGVAL = (sys.executable, "-c", "from ghgval.validate.cli import main; main()")
RUN = (
    *GHGVAL,
    "run",
    "--product",
    "satellite",
    "--reference",
    "stations",
    "--gas",
    "co2",
    "--out",
    "../result",
)


class Cost(NamedTuple):
    cpu_s: float
    wall_s: float
    peak_mb: float


def measure(command, folder, cache=None):
    """By default with an empty cache, so that saving the work is part of the cost."""
    with tempfile.TemporaryDirectory() as empty:
        start, quiet = (
            time.perf_counter(),
            {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL},
        )
        process = subprocess.Popen(
            command, cwd=folder, env=os.environ | {"GHGVAL_CACHE": str(cache or empty)}, **quiet
        )
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"{command} failed in {folder}.")
        return Cost(
            usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss / 1e3
        )


def beside_harp(work):
    if not shutil.which("harpcollocate"):
        return [("To pairs, beside HARP", "skipped: install Debian's package harp")]
    folder, theirs, counts = work / "large/harp", 0.0, []
    for path in sorted((folder / "stations").iterdir()):
        with netCDF4.Dataset(path) as file:
            near = (
                f"derive(index {{time}}); point_distance({file['latitude'][0]}, "
                f"{file['longitude'][0]}, 500 [km])"
            )
        limits = ("-d", "datetime 2 [h]", "-d", "point_distance 500 [km]", "-aa", near)
        theirs += measure(
            ("harpcollocate", *limits, "satellite", path, "../harp.csv"), folder
        ).cpu_s
        found = pd.read_csv(work / "large/harp.csv").assign(site=path.stem)
        counts.append(found.groupby(["site", "source_product_a", "index_a"]).size())
    ours = min(measure((sys.executable, "-c", PAIRS), folder) for _ in range(3)).cpu_s
    pairs = pd.read_csv(work / "large/ours.csv")
    pairs["file"] = pairs["file"].str.rpartition("/")[2]
    same = (
        pairs.set_index(["site", "file", "row"])["n_reference"].to_dict()
        == pd.concat(counts).to_dict()
    )
    verdict = "the same" if same else "DIFFERENT"
    return [
        (
            "To pairs, beside HARP",
            f"{theirs / ours:.1f} times faster ({ours:.1f} s, {theirs:.1f} s); {verdict} "
            f"{pairs['n_reference'].sum():,} pairs",
        )
    ]


def beside_reading(work):
    small, large = work / "small/native", work / "large/native"
    measure((*RUN, "--workers", "1"), small)  # compiles
    few, many = (measure((*RUN, "--workers", "1"), folder) for folder in (small, large))
    report, plain = (
        measure((*GHGVAL, "report", "../result"), large),
        measure((sys.executable, "-c", READ), large),
    )
    ratio = (many.cpu_s - report.cpu_s) / plain.cpu_s
    return [
        (
            "To the report, beside netCDF4",
            f"{ratio:.2f} times the reading ({plain.cpu_s:.1f} s), plus the report "
            f"({report.cpu_s:.1f} s)",
        ),
        (
            "Its peak memory",
            f"{few.peak_mb:.0f} MB for a tenth of the soundings, {many.peak_mb:.0f} MB for all",
        ),
    ]


def rows(work, soundings):
    simulate(work / "small", soundings // 10)
    simulate(work / "large", soundings)
    yield from beside_harp(work)
    yield from beside_reading(work)
