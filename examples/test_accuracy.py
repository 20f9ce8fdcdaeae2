"""Gates in your own pytest suite. Set STUDY to the path of your study file."""

import os

from ghgval.validate import assert_gates, run_study


def test_accuracy():
    result = run_study(os.environ["STUDY"])
    assert_gates(result, [{"metric": "bias", "by": ["latitude_band"], "max": 1.0}])
