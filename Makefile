PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
NATIVE := CMakeLists.txt src/rhfs/_core.pyx $(wildcard src/rhfs/_native/*.p[xy][dix] src/rhfs/_native/*.h)

.PHONY: install demo test lint

install: $(VENV)/.built

demo: install
	$(BIN)/rhfs solve examples/bike-frames

test: install
	$(BIN)/pytest

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(filter %.pyx %.pxd %.pxi,$(NATIVE))
	$(BIN)/mypy

$(VENV)/.tools: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet "pip>=25.1"
	$(BIN)/python -m pip install --quiet --group build --group test --group lint
	touch $@

$(VENV)/.built: $(VENV)/.tools $(NATIVE)
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python -m pip install --quiet --no-build-isolation \
		--config-settings=build-dir=build/editable --editable ".[experiments,cluster]"
	touch $@
