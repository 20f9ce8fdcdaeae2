"""CPU time and peak memory of a station validation, beside reading the same variables.

    python benchmarks/columns.py FOLDER [--days 100] [--per-day 10000]

Simulated Lite files, uniform over 60° S-80° N, meet 30 simulated stations. Both sides run in a
fresh process of their own. The report is left out: its cost does not depend on the record.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import xarray as xr

from ghgval.products.writers import write_lite, write_tccon

OURS = """
from ghgval.validate import Study, run_study
sources = [[{"name": name, "files": name + "/*"}] for name in ("satellite", "stations")]
result = run_study(Study(gas="co2", products=sources[0], references=sources[1]))
print(len(result.soundings), "pairs")
"""
PEER = """
import glob, netCDF4
for path in glob.glob("s*/*"):
    with netCDF4.Dataset(path) as file:
        for group in (file, *file.groups.values()):
            for variable in group.variables.values():
                variable[:]
"""


def dataset(count, **fields):
    shaped = {
        n: x if np.ndim(x) and len(x) == count else np.full((count, *np.shape(x)), x)
        for n, x in fields.items()
    }
    return xr.Dataset({name: (("row", "level")[: x.ndim], x) for name, x in shaped.items()})


def simulate(folder, days, per_day):
    random, start = np.random.default_rng(0), np.datetime64("2020-01-01", "ms")
    for name in ("satellite", "stations"):
        (folder / name).mkdir(parents=True)
    for day in range(days):
        levels = np.outer(random.uniform(900, 1020, per_day), np.linspace(1, 1e-4, 20))
        soundings = dataset(
            per_day,
            time=start + day * 86_400_000 + np.sort(random.integers(0, 86_400_000, per_day)),
            sounding_id=day * per_day + np.arange(per_day),
            latitude=random.uniform(-60, 80, per_day),
            longitude=random.uniform(-180, 180, per_day),
            value=random.normal(410, 1, per_day),
            pressure_hpa=levels,
            kernel=0.4 + levels / 1700,
            prior=400 + levels / 100,
            weight=np.full(20, 0.05),
            uncertainty=1.0,
            flag=0,
            land=True,
            surface_altitude_m=0.0,
        )
        write_lite(folder / f"satellite/{day:04}.nc4", soundings)
    for site in range(30):
        offsets = np.add.outer(np.arange(0, days, 2) * 86_400_000, np.arange(100) * 300_000).ravel()
        station = dataset(
            len(offsets),
            time=start + offsets,
            value=random.normal(410, 0.4, len(offsets)),
            latitude=random.uniform(-45, 70),
            longitude=random.uniform(-180, 180),
            pressure_hpa=np.linspace(1020, 0.05, 51),
            dry=np.linspace(412, 402, 51),
            h2o=np.linspace(0.01, 0, 51),
            uncertainty=0.4,
            surface_altitude_m=0.0,
            surface_pressure_hpa=1010.0,
        )
        write_tccon(folder / f"stations/{site:02}.nc", f"site{site:02}", station)


def measure(code, folder):
    """CPU seconds and peak memory in MB."""
    process = subprocess.Popen([sys.executable, "-c", code], cwd=folder)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("The run failed.")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="for the files; reused if it exists")
    parser.add_argument("--days", type=int, default=100)
    parser.add_argument("--per-day", type=int, default=10_000)
    arguments = parser.parse_args()
    if not arguments.folder.exists():
        simulate(arguments.folder, arguments.days, arguments.per_day)
    measure(OURS, arguments.folder)  # compiles, and warms the disk cache
    ours, peer = (measure(code, arguments.folder) for code in (OURS, PEER))
    print(f"ghgval: {ours[0]:.1f} s, {ours[1]:.0f} MB. netCDF4: {peer[0]:.1f} s.")
    print(f"Ratio of CPU time: {ours[0] / peer[0]:.1f}")
