PYTHON ?= python3
BIN := .venv/bin
PACKAGES := products retrieval collocation reports validate

.PHONY: demo test lint

demo: .venv/.runtime
	$(BIN)/ghgval demo --out ghgval-demo

test: .venv/.test
	$(BIN)/pytest --numprocesses 2 --dist loadfile

# mypy finds the packages under their installed names through a folder of links.
lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p .venv/types/ghgval
	for name in $(PACKAGES); do ln -sfn ../../../$$name .venv/types/ghgval/$$name; done
	MYPYPATH=.venv/types $(BIN)/mypy -p ghgval
	$(BIN)/lint-imports

.venv/.runtime: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.test .venv/.lint: .venv/.%: .venv/.runtime
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@
