"""Studies, statistics, comparisons, gates, the demo and the command line.

The names are imported on first use, so that `ghgval --help` loads no numerical library.
"""

from typing import TYPE_CHECKING, Any

from ghgval.products.base.loading import public_name

if TYPE_CHECKING:
    from ghgval.validate.demo import run_demo
    from ghgval.validate.draft import draft_study
    from ghgval.validate.engine.retrieve import retrieve_files
    from ghgval.validate.engine.sensitivity import run_sensitivity
    from ghgval.validate.engine.simulate import simulate_files
    from ghgval.validate.engine.spectroscopy import prepare_spectroscopy
    from ghgval.validate.gates.evaluate import assert_gates, check_gates
    from ghgval.validate.inspection import inspect_files
    from ghgval.validate.pipeline.collocate import find_pairs
    from ghgval.validate.run import compare_results, run_study
    from ghgval.validate.study.schema import Study, load_study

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

#: The module, inside this package, that defines each public name.
_MODULES = {
    "Study": "study.schema",
    "assert_gates": "gates.evaluate",
    "check_gates": "gates.evaluate",
    "compare_results": "run",
    "draft_study": "draft",
    "find_pairs": "pipeline.collocate",
    "inspect_files": "inspection",
    "load_study": "study.schema",
    "prepare_spectroscopy": "engine.spectroscopy",
    "retrieve_files": "engine.retrieve",
    "run_demo": "demo",
    "run_sensitivity": "engine.sensitivity",
    "run_study": "run",
    "simulate_files": "engine.simulate",
}


def __getattr__(name: str) -> Any:
    """Import a public name when it is first asked for."""
    return public_name(__name__, _MODULES, name)


def __dir__() -> list[str]:
    """List the public names before they are imported, so that tab completion finds them."""
    return sorted({*globals(), *__all__})
