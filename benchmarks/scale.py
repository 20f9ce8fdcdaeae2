"""Time a long record beside HARP at its best. Each side is a whole process."""

import shutil
import sys
from pathlib import Path

import netCDF4
import pandas as pd
from measuring import least_of, measure, run_command, write_study
from record import simulated

#: How a study reads HARP's files. The default criteria are 500 km and 2 h.
HARP_FILES = {
    "format": "table",
    "columns": {
        "time": "datetime",
        "latitude": "latitude",
        "longitude": "longitude",
        "value": "CO2_column_volume_mixing_ratio",
    },
}
FIND_PAIRS = """
from ghgval.validate import find_pairs

pairs = find_pairs("study.toml", cache=False)
pairs[["site", "file", "row", "n_reference"]].to_csv("ours.csv")
"""


def harp_study(work, sounding_count):
    """Write the record in HARP's format, and return the path of its study."""
    folder = simulated(work, sounding_count, "harp")
    sides = (HARP_FILES | {"files": "satellite"}, HARP_FILES | {"files": "stations"})
    return write_study(folder, *sides)


def harp_command(station_path):
    """Make HARP's command for one station, with a filter that first drops distant soundings."""
    with netCDF4.Dataset(station_path) as file:
        place = f"{file['latitude'][0]}, {file['longitude'][0]}"
    # The index is derived before the filter, so that it still gives the row in the file.
    nearby = f"derive(index {{time}}); point_distance({place}, 500 [km])"
    criteria = ("-d", "datetime 2 [h]", "-d", "point_distance 500 [km]")
    daily_files = f"stations-by-day/{station_path.stem}"
    return ("harpcollocate", *criteria, "-aa", nearby, "satellite", daily_files, "harp.csv")


def collocate_with_harp(folder):
    """Return HARP's CPU time, and its count of measurements for each site, file and row."""
    cpu_s = 0.0
    counts = []
    for path in sorted((folder / "stations").iterdir()):
        cpu_s += measure(harp_command(path), folder).cpu_s
        pairs = pd.read_csv(folder / "harp.csv").assign(site=path.stem)
        counts.append(pairs.groupby(["site", "source_product_a", "index_a"]).size())
    return cpu_s, pd.concat(counts).to_dict()


def our_counts(folder):
    """Return the counts that `FIND_PAIRS` wrote, in the same form as HARP's."""
    pairs = pd.read_csv(folder / "ours.csv")
    pairs["file"] = [Path(path).name for path in pairs["file"]]
    return pairs.set_index(["site", "file", "row"])["n_reference"].to_dict()


def rows(work, sounding_count):
    """Yield the rows that hold our pairs, and our finished report, against HARP's pairs."""
    if not shutil.which("harpcollocate"):
        yield "Beside HARP", "skipped: install Debian's package harp"
        return
    study = harp_study(work, sounding_count)
    folder = study.parent
    harp_s, harp_counts = collocate_with_harp(folder)
    to_pairs = least_of(2, (sys.executable, "-c", FIND_PAIRS), folder)
    verdict = "the same" if our_counts(folder) == harp_counts else "DIFFERENT"
    speed = f"{harp_s / to_pairs.cpu_s:.1f} times faster ({to_pairs}; HARP {harp_s:.1f} s)"
    yield "To pairs, beside HARP", f"{speed}; {verdict} {sum(harp_counts.values()):,} pairs"
    to_report = least_of(2, run_command(study), folder)
    yield "To the report, beside HARP", f"{harp_s / to_report.cpu_s:.1f} times faster ({to_report})"
