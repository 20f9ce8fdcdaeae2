"""What the L2 file keeps of any fit: its spectra, its statistics and its state."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from ghgval.products.arrays import Floats
from ghgval.retrieval.inverse.estimation import Estimate
from ghgval.retrieval.verdicts import Record, Value

RADIANCE_UNIT = "W cm-2 sr-1 cm"


class Spectrum(NamedTuple):
    """One value for each channel."""

    wavenumber: Floats
    radiance: Floats
    noise: Floats


def residuals(spectra: Mapping[str, Spectrum], found: Estimate) -> dict[str, Floats]:
    """Measured less fitted, in each window."""
    stops = np.cumsum([len(spectrum.noise) for spectrum in spectra.values()])
    fitted = np.split(found.fitted, stops[:-1])
    return {
        name: s.radiance - part for (name, s), part in zip(spectra.items(), fitted, strict=True)
    }


def fit_record(spectra: Mapping[str, Spectrum], found: Estimate, *, keep_spectra: bool) -> Record:
    """The quality of a fit, in all and by window."""
    record = {
        "converged": Value(float(found.converged), "1", "1 if the fit converged"),
        "iterations": Value(float(found.iterations), "1", "evaluations of the forward model"),
        "chi_squared": Value(found.cost / len(found.fitted), "1", "cost for each channel"),
    }
    for name, residual in residuals(spectra, found).items():
        nu, radiance, noise = spectra[name]
        rms = float(np.sqrt(np.mean((residual / noise) ** 2)))
        record[f"rms_{name}"] = Value(
            rms, "1", f"root mean square of residual over noise in window {name}"
        )
        kept = {"wavenumber": nu, "radiance": radiance, "residual": residual, "noise": noise}
        for part, values in kept.items() if keep_spectra else ():
            unit = "cm-1" if part == "wavenumber" else RADIANCE_UNIT
            meaning = "measured less fitted radiance" if part == "residual" else part
            record[f"{part}_{name}"] = Value(
                values.astype("f4"), unit, f"{meaning} in window {name}", (f"channel_{name}",)
            )
    return record


def state_record(found: Estimate, leave_out: Collection[str]) -> Record:
    """Each element's value, prior and posterior standard deviation."""
    record, spread = {}, np.sqrt(np.diag(found.covariance))
    for name, element in found.state.elements.items():
        own, words = found.state.slices[name], name.replace("_", " ")
        parts = {
            "": (found.vector[own], f"retrieved {words}"),
            "_apriori": (element.prior, f"prior {words}"),
            "_uncertainty": (spread[own], f"posterior standard deviation of {words}"),
        }
        for ending, (values, meaning) in parts.items() if name not in leave_out else ():
            if element.single:
                record[name + ending] = Value(float(values[0]), element.unit, meaning)
            else:
                record[name + ending] = Value(values, element.unit, meaning, (f"{name}_element",))
    return record
