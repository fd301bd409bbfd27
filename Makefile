PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
COMPILED := $(shell find sql_stream plugins -name '*.pyx' -o -name '*.pxi' -o -name '*.pxd')
# An editable install leaves this to the first run, which may not be allowed to write.
BYTE_COMPILE := $(BIN)/python -m compileall -q sql_stream plugins grammar

.PHONY: demo test lint fuzz bench

demo: $(VENV)/installed
	$(BIN)/python examples/make_data.py examples/data
	cd examples/data && $(BIN)/sql-stream -f ../demo.sql paths.txt

test: $(VENV)/with-dev
	$(BIN)/pytest -q -n auto

# mypy gets the packages under the names that they are installed with.
lint: $(VENV)/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	mkdir -p build/typed && ln -sfn ../../plugins build/typed/sql_stream_plugins
	MYPYPATH=build/typed $(BIN)/mypy -p sql_stream -p sql_stream_plugins

# FUZZ holds the options, as in FUZZ='parquet --seconds 3600'.
fuzz: $(VENV)/with-dev
	$(BIN)/python -m fuzz $(FUZZ)

bench: $(VENV)/with-bench
	$(BIN)/python -m benchmarks.peers

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml $(COMPILED) | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	$(BYTE_COMPILE)
	touch $@

$(VENV)/with-%: pyproject.toml $(COMPILED) | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[$*]'
	$(BYTE_COMPILE)
	touch $(VENV)/installed $@
