"""Time ghgval beside each peer in one run, so that the ratios hold on any machine.

    pip install ".[benchmark]"; apt-get install harp
    python benchmarks/run.py WORK --data DATA --study STUDY --release PYTHON

Each measurement is printed as a row of a Markdown table.
"""

import argparse
from pathlib import Path

import growth
import large_inputs
import long_retrieval
import scale
import two_satellites
import workers
from measuring import least_of, run_command
from threadpoolctl import threadpool_limits

SOUNDINGS = 10**7


def small_study_rows(work, study, release):
    """Yield the rows for a study beside an earlier release, with its report and without."""
    if study is None or release is None:
        yield "A small study", "skipped: give --study and --release"
        return
    earlier = least_of(2, run_command(study.resolve(), python=release.absolute()), work)
    for name, flags in (("A small study", ()), ("The same with `--no-report`", ("--no-report",))):
        cost = least_of(2, run_command(study.resolve(), *flags), work)
        yield name, f"{earlier.cpu_s / cost.cpu_s:.1f} times faster ({cost}; the release {earlier})"


def engine_rows(data):
    """Yield the rows for the retrieval engine."""
    if data is None:
        yield "The engine", "skipped: give --data"
        return
    import engine  # only this part needs the other radiative transfer codes

    yield from engine.retrieval_rows(data.resolve())
    yield from engine.spectrum_rows(data.resolve() / "spectroscopy")
    yield from engine.cross_section_rows(data.resolve() / "spectroscopy")


def parts(arguments):
    """Give the rows of each part by its name. Nothing is measured until they are asked for."""
    work = arguments.work.resolve()
    soundings = round(SOUNDINGS * arguments.scale)
    return {
        "harp": scale.rows(work, soundings),
        "study": small_study_rows(work, arguments.study, arguments.release),
        "era5": large_inputs.era5_rows(work, arguments.scale),
        "tccon": large_inputs.tccon_rows(work, arguments.scale),
        "csv": large_inputs.csv_rows(work, arguments.scale),
        "model": large_inputs.model_rows(work, soundings),
        "satellites": two_satellites.rows(work, soundings),
        "workers": workers.run_rows(work, soundings),
        "retrieve": workers.retrieve_rows(work, arguments.scale),
        "long-retrieval": long_retrieval.rows(work, arguments.scale),
        "engine": engine_rows(arguments.data),
        **growth.parts(work, soundings),
    }


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("work", type=Path, help="a folder for 20 GB of simulated files, which a later run reuses")
    add("--data", type=Path, help="a folder that holds gosat/ and spectroscopy/")
    add("--study", type=Path, help="a small study, to time beside the release")
    add("--release", type=Path, help="the Python of an installation of an earlier release")
    add("--scale", type=float, default=1, help="a factor on the size of every simulated input")
    add("--only", nargs="+", metavar="PART", help="run only these parts, such as harp or workers")
    arguments = parser.parse_args()
    rows_by_part = parts(arguments)
    chosen = arguments.only or list(rows_by_part)
    if not set(chosen) <= set(rows_by_part):
        parser.error(f"the parts are {', '.join(rows_by_part)}")
    arguments.work.mkdir(parents=True, exist_ok=True)
    for part in chosen:
        for name, outcome in rows_by_part[part]:
            print(f"| {name} | {outcome} |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
