"""Two workers beside one. They take turns, since the speed of a shared machine drifts."""

import shutil

import numpy as np
from scale import GHGVAL, RUN, measure

RETRIEVE = (*GHGVAL, "retrieve", "spectra/spectra.h5", "--met", "spectra/met.h5", "--out", "l2.nc")


def compared(command, folder, saved, rounds):
    """Throughput is the rate at which finished work is saved in the folder `saved` of the cache."""
    rates, walls = np.empty((2, 2, rounds))
    for turn, workers in np.ndindex(rounds, 2):
        shutil.rmtree(saved, ignore_errors=True)
        cost = measure((*command, "--workers", str(workers + 1)), folder, saved.parent)
        times = sorted(path.stat().st_mtime for path in saved.glob("*/*"))[workers:]
        rates[workers, turn] = (len(times) - 1) / (times[-1] - times[0])
        walls[workers, turn] = cost.wall_s
    ratios = rates[1] / rates[0]
    return (
        f"{np.median(ratios):.2f} times the throughput ({ratios.min():.2f}-{ratios.max():.2f}); "
        f"the whole process takes {np.median(walls[1]):.0f} s, from {np.median(walls[0]):.0f} s"
    )


def rows(work, record):
    """On 200 simulated soundings, and on the long record if it has been made."""
    cache = work / "cache"
    (work / "scenes.toml").write_text("scenes = [{ xco2 = 420, repeat = 200 }]")
    measure((*GHGVAL, "simulate", "scenes.toml", "--out", "spectra"), work, cache)
    measure((*RETRIEVE, "--no-cache"), work, cache)  # builds the tables
    yield "Two workers, `retrieve`", compared(RETRIEVE, work, cache / "retrievals", 5)
    if record.exists():
        yield "Two workers, `run`", compared(RUN, record, cache / "pairs", 5)
