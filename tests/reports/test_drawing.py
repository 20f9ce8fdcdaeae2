import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest
import xarray as xr

from ghgval.products.result.files import Result
from ghgval.reports import write_report


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("**/*.*")}


@pytest.mark.slow
def test_the_files_are_the_same_wherever_the_figures_are_drawn(planted, tmp_path):
    folder, result = planted
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:
        write_report(result, tmp_path, map_tasks=pool.map)
    drawn_here = contents(folder)
    drawn_elsewhere = contents(tmp_path)
    assert {"report.html", "map-1.png", "map-1.pdf"} <= set(drawn_elsewhere)
    assert [name for name, content in drawn_elsewhere.items() if content != drawn_here[name]] == []


def test_workers_are_not_sent_the_soundings(planted, tmp_path):
    _, result = planted
    mark = "a mark among the soundings"
    marked = result.dataset.assign(
        sounding_mark=xr.full_like(result.dataset["sounding_id"], mark, object)
    )
    sent = []

    def keep_and_stop(job, tasks):
        sent.append(pickle.dumps((job, tasks)))
        raise InterruptedError

    with pytest.raises(InterruptedError):
        write_report(Result(result.summary, marked), tmp_path, map_tasks=keep_and_stop)
    assert mark.encode() in pickle.dumps(marked)
    assert mark.encode() not in sent[0]
