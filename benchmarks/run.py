"""ghgval beside each peer, in one run, so that the ratios hold on any machine.

    pip install ".[benchmark]"; apt-get install harp
    python benchmarks/run.py WORK --data DATA

WORK gets 3 GB of simulated files, which a later run reuses. DATA holds gosat/ and spectroscopy/.
"""

import argparse
from pathlib import Path

import engine
import scale
import workers
from threadpoolctl import threadpool_limits

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("work", type=Path)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--soundings", type=int, default=10**7)
    parser.add_argument("--only", choices=["scale", "engine", "workers"])
    given = parser.parse_args()
    work, data = given.work.resolve(), given.data.resolve()
    work.mkdir(parents=True, exist_ok=True)
    parts = [
        ("scale", scale.rows(work / str(given.soundings), given.soundings)),
        ("workers", workers.rows(work, work / str(given.soundings) / "large/native")),
        ("engine", engine.retrieval_rows(data)),
        ("engine", engine.spectrum_rows(data / "spectroscopy")),
        ("engine", engine.cross_section_rows(data / "spectroscopy")),
    ]
    with threadpool_limits(1):
        for name, rows in parts:
            for what, result in rows if given.only in (None, name) else ():
                print(f"| {what} | {result} |", flush=True)
