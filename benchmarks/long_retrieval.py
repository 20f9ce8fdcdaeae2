"""The memory of `retrieve` on long inputs. All but four soundings are rejected before the fit."""

import h5py
import numpy as np
from measuring import GHGVAL, measure

SIMULATED_ROWS = 4
#: About as many as GOSAT takes in an orbit.
ROWS_IN_A_FILE = 1000
SPECTRAL = ("radiance_", "cnv_coef_")


def lengthen(source, target, first_row):
    """Write a file with the rows of a short one repeated, and with ids and times that go on.

    Only the very first rows have spectra. The others read as zeros, and take no room on the disk.
    """
    with h5py.File(source) as short, h5py.File(target, "w") as long:
        long.attrs.update(short.attrs)
        for stored in (each for group in short.values() for each in group.values()):
            shape = (ROWS_IN_A_FILE, *stored.shape[1:])
            chunks = (SIMULATED_ROWS, *shape[1:])
            copy = long.create_dataset(
                stored.name, shape, stored.dtype, chunks=chunks, compression=1
            )
            copy.attrs.update(stored.attrs)
            if not any(word in stored.name for word in SPECTRAL):
                copy[:] = np.resize(stored[:], shape)
            elif first_row == 0:
                copy[:SIMULATED_ROWS] = stored[:]
        if "SoundingHeader" in long:
            # An id is the time to the second, and four digits that count within that second.
            minute, count = np.divmod(first_row + np.arange(ROWS_IN_A_FILE), 10_000)
            ids = long["SoundingHeader/sounding_id"]
            ids[:] = ids[0] + minute * 1_000_000 + count
            long["FootprintGeometry/footprint_time_tai93"][:] += 60 * minute[:, None, None]


def cost_of_retrieving(folder, file_count, cache):
    """Retrieve some long files with their meteorology, and return the cost."""
    arguments = []
    for number in range(file_count):
        for name in ("spectra", "met"):
            target = folder / f"{name}{number:03}.h5"
            lengthen(folder / f"{name}.h5", target, number * ROWS_IN_A_FILE)
        arguments += [f"spectra{number:03}.h5", "--met", f"met{number:03}.h5"]
    flags = ("--out", "l2.nc", "--workers", "1", "--no-cache")
    return measure((*GHGVAL, "retrieve", *arguments, *flags), folder, cache)


def rows(work, scale):
    """Yield the row for 20,000 soundings at the usual scale, beside a tenth of them."""
    folder = work / "long-retrieval"
    cache = work / "cache"
    (work / "short.toml").write_text(f"scenes = [{{ xco2 = 420, repeat = {SIMULATED_ROWS} }}]")
    measure((*GHGVAL, "simulate", "short.toml", "--out", folder), work, cache)
    cost_of_retrieving(folder, 1, cache)  # builds the tables of cross sections
    file_count = max(round(2 * scale), 1)
    tenth = cost_of_retrieving(folder, file_count, cache)
    whole = cost_of_retrieving(folder, 10 * file_count, cache)
    name = f"`retrieve` on {10 * file_count * ROWS_IN_A_FILE:,} soundings, nearly all rejected"
    yield name, f"{whole}, against {tenth} for a tenth"
