"""Going through gates, product by product and cell by cell."""

import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ghgval.products.base.errors import InputError, suggestion
from ghgval.products.io.toml import read_toml, validate_settings
from ghgval.products.result.files import Result
from ghgval.reports.formatting import band_name, counted
from ghgval.reports.gates import as_line
from ghgval.validate.compare.common_sample import CommonSample, common_sample
from ghgval.validate.compare.comparable import check_comparable
from ghgval.validate.compare.samples import yield_of
from ghgval.validate.compare.versions import (
    Matched,
    ResultLike,
    as_result,
    versions_of_result,
    with_present_site_names,
)
from ghgval.validate.gates.cells import Cell, CellKey, cell_keys, common_cells, own_cells
from ghgval.validate.gates.filters import check_filters
from ghgval.validate.gates.thresholds import JudgedCell
from ghgval.validate.output.summary import as_json_data
from ghgval.validate.study.gate_rules import CELL_KEYS, COUNTS, Gate, Rules
from ghgval.validate.study.requirements import RULE_SETS
from ghgval.validate.study.schema import Study

RulesLike = str | os.PathLike[str] | Sequence[dict[str, Any]]
#: One gate applied to one cell: an entry of `gates` in summary.json.
GateCase = dict[str, Any]
#: The names of a product and of a reference.
_Names = tuple[str, str]

_NOTHING_LEFT = {"cell": "any", "status": "failed", "message": "no cell is left to judge"}


def check_gates(
    result: ResultLike, rules: RulesLike, baseline: ResultLike | None = None
) -> pd.DataFrame:
    """Hold a result to limits on its accuracy. A gate that fails raises nothing.

    Args:
        result: A result of `run_study`, or its folder.
        rules: A TOML file with `[[gates]]`, the name of a rule set, or a list of gates as dicts.
        baseline: The result, or folder, that may not be worsened. `max_worsening` needs it.

    Returns:
        One row for each gate and cell. Its `status` is "passed", "failed" or "skipped", and its
        `message` says why. Values are in ppm or ppb, drift is per year, and yield is from 0 to 1.

    Raises:
        InputError: The rules are faulty or name something that the result lacks, or the baseline
            differs from the result in more than its products.
    """
    earlier = None if baseline is None else as_result(baseline)
    return pd.DataFrame(judge(as_result(result), load_rules(rules), earlier))


def assert_gates(result: ResultLike, rules: RulesLike, baseline: ResultLike | None = None) -> None:
    """Check gates in a test suite, and raise an AssertionError that names each failure.

    Args:
        result: A result of `run_study`, or its folder.
        rules: A TOML file with `[[gates]]`, the name of a rule set, or a list of gates as dicts.
        baseline: The result, or folder, that may not be worsened. `max_worsening` needs it.
    """
    __tracebackhide__ = True
    cases = check_gates(result, rules, baseline).to_dict("records")
    failures = [as_line(case) for case in cases if case["status"] == "failed"]
    if failures:
        raise AssertionError("\n".join(failures))


def load_rules(rules: RulesLike) -> list[Gate]:
    """Read the gates in a rules file, a study file, a rule set, or a list of dicts."""
    if not isinstance(rules, str | os.PathLike):
        return validate_settings(Rules, {"gates": list(rules)}, "The rules").gates
    name = os.fspath(rules)
    path = Path(rules)
    if not path.exists() and name in RULE_SETS:
        return load_rules([{"rule_set": name}])
    if not path.exists() and not path.suffix:
        hint = suggestion(name, RULE_SETS)
        raise InputError(f"{name}: it is neither a file nor a rule set. {hint}")
    keys = read_toml(path)
    if "products" in keys:
        keys = {"gates": keys.get("gates", [])}
    return validate_settings(Rules, keys, name).gates


def check_before_work(study: Study, baseline: Result | None) -> None:
    """Refuse those faults of a study's gates that can be told before any file is read."""
    _require_baseline(study.gates, baseline)
    products = [source.name for source in study.products]
    if baseline is not None:
        products += [product["name"] for product in baseline.summary["products"]]
    references = [source.name for source in study.references]
    known: dict[str, Iterable[str | int]] = {"product": products, "reference": references}
    check_filters(study.gates, study.statistics.latitude_edges, known)


def judge(result: Result, gates: Sequence[Gate], baseline: Result | None) -> list[GateCase]:
    """Apply gates to a result, and list the cases of all of them in order."""
    if not gates:
        return []
    _require_baseline(gates, baseline)
    earlier = None if baseline is None else as_result(baseline)
    compares = any(gate.max_worsening is not None for gate in gates)
    results = _Results(as_result(result), earlier, compares=compares)
    gates = [results.with_present_sites(gate) for gate in gates]
    check_filters(gates, results.study.statistics.latitude_edges, results.known_names())
    expanded = [each for gate in gates for each in gate.expanded(results.study.gas)]
    cases = []
    for number, gate in enumerate(expanded, 1):
        blank = _blank_case(gate, number)
        cases += [as_json_data(blank | case) for case in results.cases(gate)]
    return cases


def _require_baseline(gates: Sequence[Gate], baseline: Result | None) -> None:
    if baseline is None and any(gate.max_worsening is not None for gate in gates):
        raise InputError(
            "A gate has max_worsening, which needs a baseline. Give one with --baseline."
        )


def _has_renamed_sites(result: Result | None) -> bool:
    references = [] if result is None else result.summary["references"]
    return any("former_names" in site for each in references for site in each["sites"])


class _Results:
    """A result and its baseline, taken apart by product and reference."""

    def __init__(self, result: Result, baseline: Result | None, *, compares: bool) -> None:
        self.study = Study.model_validate(result.summary["study"])
        edges = self.study.statistics.latitude_edges
        # Soundings are matched with each other only for a common sample, or a renamed site.
        brief = not compares and not _has_renamed_sites(result) and not _has_renamed_sites(baseline)
        versions = versions_of_result(result, edges, brief=brief)
        earlier = []
        if baseline is not None:
            both = "The result and its baseline"
            references = check_comparable(result, baseline, both, nested=True)
            earlier = versions_of_result(baseline, edges, references, brief=brief)
        renamed = with_present_site_names([*versions, *earlier])
        earlier = renamed[len(versions) :]
        versions = renamed[: len(versions)]
        self._now = {(v.name, r): each for v in versions for r, each in v.references.items()}
        self._then: dict[_Names, Matched] = {}
        self._common: dict[_Names, CommonSample] = {}
        self._sites = [s["site"] for r in result.summary["references"] for s in r["sites"]]
        for version in earlier:
            # A product's name may change with its version, where each result has only one.
            name = versions[0].name if len(earlier) == len(versions) == 1 else version.name
            self._then |= {(name, r): each for r, each in version.references.items()}

    def with_present_sites(self, gate: Gate) -> Gate:
        """Replace the former names of sites in a gate's filter by their present ones."""
        if not gate.site:
            return gate
        names: dict[str, str] = {}
        for matched in self._now.values():
            names |= matched.present_names
        sites = [site if site in self._sites else names.get(site, site) for site in gate.site]
        return gate.model_copy(update={"site": list(dict.fromkeys(sites))})

    def known_names(self) -> dict[str, Iterable[str | int]]:
        """List what a filter may name: all that the result or the baseline has."""
        sites = set(self._sites)
        layers: set[int] = set()
        sides: set[str] = set()
        for matched in (*self._now.values(), *self._then.values()):
            for table in (matched.matchups, matched.areas):
                sites.update(table.get("site", ()))
            layers.update(map(int, matched.layers.get("layer", ())))
            if "level_flight" in matched.record:
                sides = {"UT", "LS"}
        return {
            "product": sorted({product for product, _ in self._now | self._then}),
            "reference": [source.name for source in self.study.references],
            "site": sorted(sites),
            "layer": [*sorted(layers), *sorted(sides)],
        }

    def cases(self, gate: Gate) -> list[GateCase]:
        """List one gate's cases, with one more that fails wherever nothing could be judged."""
        by_pairing = {names: list(self._cases_of(names, gate)) for names in self._pairings(gate)}
        cases = [case for listed in by_pairing.values() for case in listed]
        if not cases:
            message = f"{_NOTHING_LEFT['message']}; no match-up passes its filters"
            return [_NOTHING_LEFT | {"message": message}]
        judged = {case["product"] for case in cases if case["status"] != "skipped"}
        if not judged:
            return [*cases, _NOTHING_LEFT]
        # Nor may one product or reference slip through behind the others.
        for (product, reference), listed in by_pairing.items():
            matched = self._now.get((product, reference))
            has_nothing = (
                matched is not None and matched.is_empty and not matched.cannot_be_compared
            )
            if (listed and product not in judged) or (not listed and has_nothing):
                cases.append({"product": product, "reference": reference} | _NOTHING_LEFT)
        return cases

    def _pairings(self, gate: Gate) -> Iterator[_Names]:
        for product, reference in self._now | self._then:
            product_passes = gate.product is None or product in gate.product
            if product_passes and (gate.reference is None or reference in gate.reference):
                yield product, reference

    def _cases_of(self, names: _Names, gate: Gate) -> Iterator[GateCase]:
        """Judge the cells of one product and reference, and fail those that went missing."""
        now = self._own_cells(self._now.get(names), self._then.get(names), gate)
        then = self._own_cells(self._then.get(names), None, gate)
        common = {}
        if gate.max_worsening is not None and gate.metric not in COUNTS and now and then:
            if names not in self._common:
                both = [self._then[names], self._now[names]]
                self._common[names] = common_sample(both, self.study)
            common = common_cells(self._common[names], gate, self.study.statistics)
        worst = None
        if gate.metric == "max_error" and then:
            worst = max(cell.value("max_error", self.study.statistics) for cell in then.values())
        for key in now | then:
            case = {"product": names[0], "reference": names[1]} | _cell_name(gate, key)
            if key in now:
                cell = JudgedCell(
                    gate=gate,
                    study=self.study,
                    cell=now[key],
                    in_baseline=then.get(key),
                    common=common.get(key),
                    worst_in_baseline=worst,
                )
                yield case | cell.case()
            elif len(then[key].matchups) >= gate.min_matchups:
                had = counted(len(then[key].matchups), "match-up")
                message = f"the cell is missing; the baseline had {had}"
                yield case | {"status": "failed", "message": message}

    def _own_cells(
        self, matched: Matched | None, baseline: Matched | None, gate: Gate
    ) -> dict[CellKey, Cell]:
        if matched is None:
            return {}
        return own_cells(matched, gate, self.study.statistics, yield_of(matched, baseline))


def _blank_case(gate: Gate, number: int) -> GateCase:
    """Make a case with every key, and with what all cases of one gate have in common."""
    name = f"{gate.metric} by {' and '.join(gate.by)}" if gate.by else gate.metric
    source = None
    if gate.rule_set is not None:
        name = f"{gate.rule_set}: {name}"
        source = f"{RULE_SETS[gate.rule_set].source} {RULE_SETS[gate.rule_set].convention}"
    case: GateCase = {"gate": number, "name": gate.name or name, "metric": gate.metric}
    case |= dict.fromkeys(("product", "reference", *CELL_KEYS, "value", "baseline", "change_ci"))
    return case | {"n": 0, "source": source, "excused": False}


def _cell_name(gate: Gate, key: CellKey) -> GateCase:
    """Give the cell's keys, and its name in words, which also tells what the filters pool."""
    keys = dict(zip(cell_keys(gate), key, strict=True))
    words = []
    for name in CELL_KEYS:
        values = [keys[name]] if name in keys else getattr(gate, name) or []
        if len(values) == 1:
            keys[name] = values[0]
        if values:
            words.append(" + ".join(_in_words(name, value) for value in values))
    return keys | {"cell": ", ".join(words) or "all"}


def _in_words(key: str, value: Any) -> str:
    if key == "latitude_band":
        return band_name(value)
    return f"layer {value}" if key == "layer" else str(value)
