"""The demo: from simulated spectra to a verdict."""

from ghgval.validate.demo.chain import THERMAL_RESULT, run_demo

__all__ = ["THERMAL_RESULT", "run_demo"]
