PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test quick lint

install: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

demo: install
	$(BIN)/sunworth run mpunge

test: install
	$(BIN)/pytest -q -n 2 --dist loadfile

quick: install
	$(BIN)/pytest -q -m 'not slow' tests/unit

# mypy cannot follow the folder mapping of an editable install, so it gets a tree of links.
lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python .ci/check_imports.py
	rm -rf build/typed && mkdir -p build/typed/sunworth
	cd build/typed/sunworth && ln -s ../../../app/* ../../../flows ../../../tasks ../../../model ../../../data .
	MYPYPATH=build/typed $(BIN)/mypy -p sunworth
