"""Loading libraries leaves the garbage collector as the caller had it."""

import gc
import subprocess
import sys

import pytest

from ghgval.products.base.loading import loading_libraries


@pytest.mark.parametrize("enabled", [True, False])
def test_the_collector_is_as_it_was_even_after_an_error(enabled):
    frozen = gc.get_freeze_count()
    if not enabled:
        gc.disable()
    try:
        with pytest.raises(ImportError), loading_libraries():
            raise ImportError
        assert gc.isenabled() is enabled
        assert gc.get_freeze_count() <= frozen
    finally:
        gc.enable()


def test_opening_a_result_loads_no_reader():
    script = "import sys; from ghgval.products import open_result; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "ghgval.products.result.files" in loaded
    assert "ghgval.products.readers" not in loaded
