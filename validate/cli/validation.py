"""The program `ghgval` and its validation commands.

Each command imports what it needs when it runs, so that the help appears quickly. The docstring of
a command is its help text.
"""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import ghgval
from ghgval.products.base.loading import loading_libraries
from ghgval.validate.cli import engine
from ghgval.validate.cli.options import NoCache, Scheduler, Workers

if TYPE_CHECKING:
    from ghgval.products.datamodel.gases import Gas
    from ghgval.validate.study.schema import Study

_EXIT_GATE_FAILED = 1
_EXIT_BAD_INPUT = 2

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


class GasName(StrEnum):
    """The choices of --gas. They repeat the table of gases, whose import would load numpy."""

    co2 = "co2"
    ch4 = "ch4"


_Products = Annotated[
    list[str] | None,
    Option(
        "--product",
        metavar="GLOB",
        help="The satellite files: a path, a folder, or a pattern in quotes such as 'lite/*.nc4'. "
        "May be repeated.",
    ),
]
_References = Annotated[
    list[str] | None,
    Option(
        "--reference",
        metavar="GLOB",
        help="The files to compare with, such as TCCON's: a path, a folder, or a pattern in "
        "quotes. May be repeated.",
    ),
]
_GasInFiles = Annotated[
    GasName | None,
    Option(case_sensitive=False, help="The gas to use. By default it is the first in the files."),
]
_ResultFolder = Annotated[Path, Argument(help="A folder that `ghgval run` wrote.")]
_Baseline = Annotated[
    Path | None,
    Option(
        metavar="RESULT",
        help="The folder of an earlier result. A gate with max_worsening measures against it.",
    ),
]
_NoReport = Annotated[
    bool,
    Option(
        "--no-report",
        help="Write the result without a report, which is faster. `ghgval report` draws it later.",
    ),
]
_Junit = Annotated[
    Path | None,
    Option(metavar="FILE", help="Also write the outcome of the gates as JUnit XML, for CI."),
]
_Markdown = Annotated[
    Path | None, Option(metavar="FILE", help="Also write the outcome of the gates as Markdown.")
]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"ghgval {ghgval.__version__}")
        raise typer.Exit


@app.callback()
def _ghgval(
    _: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Validate satellite XCO2 and XCH4 against TCCON and other references.

    Start with `ghgval demo`, which needs no data. `ghgval COMMAND --help` explains a command.

    The exit status is 0 when done, 1 if a gate (a limit on accuracy) failed, and 2 for bad input
    or usage.
    """


@app.command(short_help="Try a whole validation on simulated data.")
def demo(
    out: Annotated[
        Path, Option(metavar="DIR", help="The folder for the simulated files and the results.")
    ] = Path("ghgval-demo"),
    workers: Workers = None,
) -> None:
    """Try a whole validation on simulated data, with nothing downloaded.

    It simulates spectra, retrieves CO2 from them, validates and compares the retrievals, and
    writes the reports.
    """
    from ghgval.validate.demo import demo_text, run_demo

    run_demo(out, workers=workers, progress=True)
    print(demo_text(out))


@app.command(short_help="Say what each file holds.")
def inspect(
    files: Annotated[
        list[str], Argument(metavar="FILE...", help="Files, folders, or patterns such as '*.nc'.")
    ],
    gas: _GasInFiles = None,
    json: Annotated[
        bool, Option("--json", help="Print a JSON list, with an entry for each file.")
    ] = False,
) -> None:
    """Say what each file holds: its format, its period, and how many of its values are good.

    A file that cannot be read is named in an error, and the others are still shown.
    """
    from ghgval.products import InputError
    from ghgval.reports.terminal import files_json, files_text
    from ghgval.validate.inspection import inspect_files
    from ghgval.validate.sources.files import expand_pattern

    tables = []
    errors = []
    for pattern in files:
        # A pattern that matches nothing is tried as a path, which words the error.
        paths = expand_pattern(pattern) or [Path(pattern)]
        for path in paths:
            try:
                tables.append(inspect_files([path], _as_gas(gas)))
            except InputError as error:
                errors.append(str(error))
    if tables:
        print(files_json(tables) if json else files_text(tables))
    if errors:
        raise InputError("\n".join(errors))


@app.command(short_help="Draft a study file for the files given.")
def init(
    files: Annotated[
        list[str] | None,
        Argument(
            metavar="[FILE]...",
            help="Satellite and reference files, which are told apart by their content. Give a "
            "table or a model with --product or --reference.",
        ),
    ] = None,
    product: _Products = None,
    reference: _References = None,
    gas: _GasInFiles = None,
    out: Annotated[
        Path, Option(metavar="FILE", help="The study file to write. It must not exist yet.")
    ] = Path("study.toml"),
) -> None:
    """Draft a commented study file, which says what to compare with what, for `ghgval run`."""
    from ghgval.products import InputError
    from ghgval.validate.draft import draft_study

    text = draft_study(
        files or (),
        products=product or (),
        references=reference or (),
        gas=_as_gas(gas),
        folder=out.parent,
    )
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with out.open("x", encoding="utf-8") as stream:
            stream.write(text)
    except OSError as error:
        raise InputError(f"{out}: {error.strerror}. Choose another --out.") from error
    print(f"Wrote {out}. Check it, then: ghgval run {out} --out result")


@app.command(short_help="Validate satellite products, and write a report.")
def run(
    study: Annotated[
        Path | None,
        Argument(metavar="[STUDY]", help="The study file, which `ghgval init` can draft."),
    ] = None,
    *,
    out: Annotated[
        Path,
        Option(metavar="DIR", help="The folder for the result. An earlier result is replaced."),
    ],
    product: _Products = None,
    reference: _References = None,
    gas: Annotated[
        GasName | None,
        Option(case_sensitive=False, help="The gas to validate, if there is no study file."),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    keep_going: Annotated[
        bool,
        Option("--keep-going", help="Pass over an unreadable file, and list it in the report."),
    ] = False,
    no_cache: NoCache = False,
    no_report: _NoReport = False,
    baseline: _Baseline = None,
    junit: _Junit = None,
    markdown: _Markdown = None,
) -> None:
    """Collocate satellite soundings with references, compute the statistics, and write a report.

    Give a study file. Or give --product, --reference and --gas, to match soundings within 500 km
    and 2 hours. If the study has gates (limits on accuracy) and one fails, the exit status is 1.
    """
    from ghgval.validate.runtime.workers import Execution

    with Execution(workers, scheduler).keeping_workers() as execution:
        # The workers load their libraries while this process loads its own.
        execution.prepare("ghgval.validate.pipeline.collocate")
        with _loading_libraries():
            from ghgval.reports.terminal import result_text
            from ghgval.validate.pipeline.saved_work import RunOptions
            from ghgval.validate.run import run_with_options
            from ghgval.validate.runtime.progress import show_progress

        settings = _study_of_arguments(study, products=product, references=reference, gas=gas)
        options = RunOptions(
            execution=execution, keep_going=keep_going, cache=not no_cache, progress=show_progress
        )
        result = run_with_options(settings, out, baseline, options, report=not no_report)
    print(result_text(result, out))
    if settings.gates or junit or markdown:
        cases = result.summary["gates"]
        _report_gates(cases, simulated=result.summary["simulated"], junit=junit, markdown=markdown)


@app.command(short_help="Compare versions of a product with the first.")
def compare(
    results: Annotated[
        list[Path],
        Argument(
            metavar="RESULT...",
            help="Folders that `ghgval run` wrote. The others are compared with the first.",
        ),
    ],
    out: Annotated[
        Path,
        Option(metavar="DIR", help="The folder for the comparison. An earlier result is replaced."),
    ],
    name: Annotated[
        list[str] | None,
        Option(help="A version's label in the report. Repeat it for each version, in order."),
    ] = None,
    no_report: _NoReport = False,
) -> None:
    """Compare versions of a product with the first, on the data that they have in common."""
    with _loading_libraries():
        from ghgval.reports.terminal import result_text
        from ghgval.validate.run import compare_results

    comparison = compare_results(results, out, names=name, report=not no_report)
    print(result_text(comparison, out))


@app.command(short_help="Check a result against limits on its accuracy.")
def gate(
    result: _ResultFolder,
    rules: Annotated[
        str,
        Option(
            metavar="FILE",
            help="The limits: a TOML file of [[gates]] tables, or the name of a built-in set.",
        ),
    ],
    baseline: _Baseline = None,
    junit: _Junit = None,
    markdown: _Markdown = None,
) -> None:
    """Check a result against gates, which are limits on statistics such as its bias.

    The exit status is 1 if a limit is not met, so that a CI job fails.
    """
    from ghgval.products import open_result
    from ghgval.validate.gates.evaluate import judge, load_rules

    opened = open_result(result)
    gates = load_rules(rules)
    earlier = open_result(baseline) if baseline else None
    cases = judge(opened, gates, earlier)
    _report_gates(cases, simulated=opened.summary["simulated"], junit=junit, markdown=markdown)


@app.command(short_help="Draw a result's report again.")
def report(result: _ResultFolder) -> None:
    """Draw a result's report again. The satellite and reference files are not needed."""
    from ghgval.reports import redraw_report

    print(f"Report: {redraw_report(result)}")


app.add_typer(engine.app)


@contextmanager
def _loading_libraries() -> Iterator[None]:
    """Keep the garbage collector from searching the libraries, now and for the rest of the run."""
    with loading_libraries():
        yield
        gc.freeze()


def _as_gas(choice: GasName | None) -> "Gas | None":
    return None if choice is None else choice.value


def _study_of_arguments(
    path: Path | None,
    *,
    products: list[str] | None,
    references: list[str] | None,
    gas: GasName | None,
) -> "Study":
    """Read the study file, or make a study with the default criteria from the three options."""
    from ghgval.products import InputError
    from ghgval.validate.study.schema import load_study, parse_study

    options = (products, references, gas)
    if path is not None and not any(options):
        return load_study(path)
    if path is None and all(options):
        keys = {
            "gas": _as_gas(gas),
            "products": [{"name": "product", "files": products}],
            "references": [{"name": "reference", "files": references}],
        }
        return parse_study(keys, folder=Path(), label="The command line")
    raise InputError(
        "Give either a study file, or all of --product, --reference and --gas. Put each glob "
        "in quotes, so that the shell leaves it whole."
    )


def _report_gates(
    cases: list[Any], *, simulated: bool, junit: Path | None, markdown: Path | None
) -> None:
    """Print the outcome of the gates, write the files asked for, and exit if a gate failed."""
    from ghgval.reports import gates

    print(gates.as_text(cases, simulated))
    if junit:
        _write_text(junit, gates.as_junit(cases, simulated))
    if markdown:
        _write_text(markdown, gates.as_markdown(cases, simulated))
    if any(case["status"] == "failed" for case in cases):
        raise typer.Exit(_EXIT_GATE_FAILED)


def _write_text(path: Path, text: str) -> None:
    from ghgval.products import InputError

    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Choose another path.") from error


def main() -> None:
    """Run the command line. Bad input ends with one message and the exit status 2."""
    if hasattr(sys.stdout, "reconfigure"):
        # A typeset minus sign must not stop a run on a console that cannot show it.
        sys.stdout.reconfigure(errors="replace")
    try:
        app(prog_name="ghgval")
    except Exception as error:
        from ghgval.products.base.errors import InputError

        if not isinstance(error, InputError):
            raise
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(_EXIT_BAD_INPUT)
    finally:
        gc.freeze()  # the process ends now, and need not search its objects for garbage first
