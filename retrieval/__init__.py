"""From spectra to Level 2: spectroscopy, radiance, inversion, and the simulator.

`ghgval.validate` has the functions that run it on files.
"""

from ghgval.retrieval.algorithm import load_algorithm

__all__ = ["load_algorithm"]
