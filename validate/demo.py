"""A whole validation on simulated data."""

import os
import tomllib
from pathlib import Path

import numpy as np

from ghgval.products.errors import InputError
from ghgval.products.folders import DEMO_DATA, check_replaceable
from ghgval.products.result import Result
from ghgval.products.writers import write_lite, write_tccon
from ghgval.validate import demo_world
from ghgval.validate.progress import shown, silent
from ghgval.validate.run import run_study
from ghgval.validate.study import parse_study

_STUDY = """\
# The demo's study. All its data is simulated. To validate your own, copy this file and change
# the two lines with `files`.
format_version = 1
title = "Demo: a simulated satellite against simulated stations"
gas = "co2"

[[products]]
name = "simulated satellite"
files = "satellite/*.nc4"

[[references]]
name = "simulated stations"
files = "stations/*.nc"

[collocation]
radius_km = 500
time = "2h"
"""


def run_demo(out: str | os.PathLike[str], *, progress: bool = False) -> Result:
    """Simulate OCO-2 Lite and TCCON files, and validate the one against the other.

    `out` becomes the result. Its folder simulated-data/ holds the files and their study.toml.
    """
    out = Path(out)
    random = np.random.default_rng(2020)
    tracker = shown if progress else silent
    check_replaceable(out)
    data = out / DEMO_DATA
    try:
        for folder in ("satellite", "stations"):
            (data / folder).mkdir(parents=True, exist_ok=True)
        for site in tracker(demo_world.SITES, len(demo_world.SITES), "Simulating stations"):
            path = data / "stations" / f"{site.name}.public.qc.nc"
            write_tccon(path, site.name, demo_world.station(site, random))
        months = list(demo_world.satellite(random))
        for month, soundings in tracker(months, len(months), "Simulating satellite files"):
            write_lite(data / "satellite" / f"sim_LtCO2_{month}.nc4", soundings)
        if not (data / "study.toml").exists():  # else the user may have changed it
            (data / "study.toml").write_text(_STUDY, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{out}: {error.strerror}. Choose another --out.") from error
    study = parse_study(tomllib.loads(_STUDY), data, "The demo's study")
    return run_study(study, out, progress=progress)
