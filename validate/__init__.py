"""Studies, statistics, comparisons, gates, the demo and the command line.

The names are imported on first use, so that `ghgval --help` loads no numerical library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ghgval.validate.collocating import find_pairs
    from ghgval.validate.demo import run_demo
    from ghgval.validate.gates import assert_gates, check_gates
    from ghgval.validate.inspection import inspect_files
    from ghgval.validate.provisioning import prepare_spectroscopy
    from ghgval.validate.retrieving import retrieve_files
    from ghgval.validate.run import compare_results, run_study
    from ghgval.validate.sensitivity import run_sensitivity
    from ghgval.validate.simulating import simulate_files
    from ghgval.validate.study import Study, load_study
    from ghgval.validate.template import draft_study

__all__ = [
    "Study",
    "assert_gates",
    "check_gates",
    "compare_results",
    "draft_study",
    "find_pairs",
    "inspect_files",
    "load_study",
    "prepare_spectroscopy",
    "retrieve_files",
    "run_demo",
    "run_sensitivity",
    "run_study",
    "simulate_files",
]

_MODULES = {
    "Study": "study",
    "assert_gates": "gates",
    "check_gates": "gates",
    "compare_results": "run",
    "draft_study": "template",
    "find_pairs": "collocating",
    "inspect_files": "inspection",
    "load_study": "study",
    "prepare_spectroscopy": "provisioning",
    "retrieve_files": "retrieving",
    "run_demo": "demo",
    "run_sensitivity": "sensitivity",
    "run_study": "run",
    "simulate_files": "simulating",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
