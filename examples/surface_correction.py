"""Figure 2 of Saitoh et al. on the demo's simulated, biased thermal spectra.

    ghgval demo --out ghgval-demo
    python examples/surface_correction.py ghgval-demo surface-correction

The surface temperature and the emissivity are each corrected or not. The yield is the share of
soundings that pass the algorithm's tests. The CO2 error is of every fit that converged, so that
the four versions have soundings in common.
"""

import sys
from pathlib import Path

import pandas as pd

from ghgval.retrieval import load_algorithm
from ghgval.validate import Study, compare_results, retrieve_files, run_study

VERSIONS = {
    "neither": (False, False),
    "emissivity": (False, True),
    "temperature": (True, False),
    "both": (True, True),
}


def experiment(spectra, aircraft, out, workers=None):
    """Write the comparison into `out`, and return each version's yield and CO2 error."""
    limit, results, rows = load_algorithm("tir-v1").quality.max_chi_squared, [], []
    for name, (temperature, emissivity) in VERSIONS.items():
        changes = {
            "surface.correct_temperature": temperature,
            "surface.correct_emissivity": emissivity,
            "skip_tests": ["chi_squared"],
        }
        path = out.with_name(f"{out.name}-level2") / f"{name}.nc"
        level2 = retrieve_files(
            spectra / "spectra.h5",
            path,
            algorithm=load_algorithm("tir-v1", changes),
            met=spectra / "met.h5",
            ancillary=spectra / "ancillary.csv",
            workers=workers,
            progress=True,
        )
        passed = (level2["co2_profile_quality_flag"] == 0) & (level2["chi_squared"] <= limit)
        label = f"{name} (yield {int(passed.sum())} of {passed.size})"
        study = Study(
            gas="co2",
            products=[{"name": label, "files": path}],
            references=[{"name": "simulated airliners", "files": aircraft}],
        )
        results.append(run_study(study))
        difference = results[-1].matchups["difference"]
        rows.append((name, int(passed.sum()), passed.size, difference.mean(), difference.std()))
    compare_results(results, out)
    return pd.DataFrame(rows, columns=["corrected", "yield", "of", "bias_ppm", "sd_ppm"])


if __name__ == "__main__":
    data, folder = Path(sys.argv[1], "simulated-data"), Path(sys.argv[2]).resolve()
    table = experiment(data / "thermal", data / "aircraft", folder)
    print(f"SIMULATED\n{table.round(2).to_string(index=False)}\nReport: {folder / 'report.html'}")
