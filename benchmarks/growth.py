"""Run each task at its usual size and at ten times that, to see how time and memory grow."""

import json
import sys
from functools import partial

import numpy as np
import tomli_w
from large_inputs import csv_study, era5_study, tccon_study, write_table
from measuring import measure, run_command, write_study
from record import DAY_MS, SITES, START, simulated
from scale import FIND_PAIRS, harp_study

FACTOR = 10
#: The small study has about as many sites, match-ups and measurements as this one.
SMALL_SITES = 21
SMALL_DAYS = 130
SMALL_SPECTRA_PER_DAY = 60


def two_versions_study(folder, day_count):
    """Write two versions of a daily product and their stations as CSV, and return their study."""
    random = np.random.default_rng(0)
    noons = START + DAY_MS * np.arange(day_count) + DAY_MS // 2
    spectra = np.add.outer(noons, 120_000 * np.arange(SMALL_SPECTRA_PER_DAY)).ravel()
    sides = {}
    for site in range(SMALL_SITES):
        place = {"latitude": 5.0 * site - 45, "longitude": 0.0}
        for name, time in (("old", noons), ("new", noons), ("stations", spectra)):
            value = random.normal(410, 1, len(time))
            keys = write_table(folder / f"{name}/site{site}.csv", time=time, value=value, **place)
            sides[name] = keys | {"name": name, "files": name}
    study = {
        "gas": "co2",
        "products": [sides["old"], sides["new"]],
        "references": [sides["stations"]],
        "collocation": {"radius_km": 50, "average": "day"},
        "statistics": {"common_sample": True},
    }
    (folder / "study.toml").write_text(tomli_w.dumps(study))
    return folder / "study.toml"


def cost_of_run(study, *flags):
    """Run a study, and give its cost and the number of its first product's match-ups."""
    cost = measure((*run_command(study), *flags), study.parent)
    summary = json.loads((study.parent / "result/summary.json").read_text(encoding="utf-8"))
    return cost, f"{summary['statistics'][0]['n']:,} match-ups"


def to_pairs(work, soundings, factor):
    folder = harp_study(work, soundings * factor).parent
    cost = measure((sys.executable, "-c", FIND_PAIRS), folder)
    with (folder / "ours.csv").open() as lines:
        return cost, f"{sum(1 for _ in lines) - 1:,} matched soundings"


def to_report(work, soundings, factor):
    return cost_of_run(harp_study(work, soundings * factor))


def two_versions(work, factor):
    return cost_of_run(two_versions_study(work / "two-versions", SMALL_DAYS * factor))


def era5(work, factor):
    return cost_of_run(era5_study(work / "era5", factor), "--no-report")


def tccon(work, factor):
    return cost_of_run(tccon_study(work / "tccon", SITES * factor), "--no-report")


def csv(work, factor):
    return cost_of_run(csv_study(work / "csv", 2_000_000 * factor), "--no-report")


def two_workers(work, soundings, factor):
    folder = simulated(work, soundings * factor, "native")
    study = write_study(folder, {"files": "satellite"}, {"files": "stations"})
    return cost_of_run(study, "--workers", "2")


def row(name, task):
    """Yield the row of one task, which is a function of the factor on its size."""
    usual, usual_size = task(1)
    large, large_size = task(FACTOR)
    time = f"{large.cpu_s / usual.cpu_s:.1f} times the time"
    memory = f"{large.peak_mb / usual.peak_mb:.1f} times the memory"
    costs = f"{large} for {large_size}, against {usual} for {usual_size}"
    yield f"Tenfold: {name}", f"{time} and {memory} ({costs})"


def parts(work, soundings):
    """Give the row of each task by the name of its part."""
    tasks = {
        "pairs": partial(to_pairs, work, soundings),
        "report": partial(to_report, work, soundings),
        "study": partial(two_versions, work),
        "era5": partial(era5, work),
        "tccon": partial(tccon, work),
        "csv": partial(csv, work),
        "workers": partial(two_workers, work, soundings),
    }
    return {f"tenfold-{name}": row(name, task) for name, task in tasks.items()}
