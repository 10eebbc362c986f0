PYTHON ?= python3
VENV ?= .venv
BUILD = build/editable
SETTINGS =
# Further arguments for pytest, as in `make test ARGS="-k front"`.
ARGS =
PARALLEL = --numprocesses=auto --maxprocesses=4

BIN := $(VENV)/bin
export PATH := $(abspath $(BIN)):$(PATH)
CYTHON := $(shell find src -name '*.pyx' -o -name '*.pxd' -o -name '*.pxi')
NATIVE := CMakeLists.txt $(CYTHON) $(shell find src -name '*.h')
PIP := $(BIN)/python -m pip install --quiet
EDITABLE := $(PIP) --no-build-isolation $(SETTINGS) --editable
# These tests install the package for themselves, so they must not load tests/conftest.py.
PACKAGING := $(BIN)/pytest --confcutdir=tests/packaging -v -rs $(ARGS)

.PHONY: install demo test lint bench comparison sanitize test-minimum test-wheel test-packaging
.NOTPARALLEL:

install: $(VENV)/.built $(VENV)/.group-test

demo: $(VENV)/.built-bare
	$(BIN)/rhfs solve examples/bike-frames

test: install
	$(BIN)/pytest $(PARALLEL) $(ARGS)

lint: install $(VENV)/.group-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PYTHONPATH=src $(BIN)/lint-imports --no-logo
	$(BIN)/cython-lint $(CYTHON)
	$(BIN)/mypy

bench: install $(VENV)/.group-benchmark
	$(BIN)/pytest benchmarks $(ARGS)

comparison: install
	$(BIN)/python benchmarks/comparison.py $(ARGS)

# The oldest releases that pyproject.toml allows, each with the newest of what it needs itself.
test-minimum: $(VENV)/.group-minimum
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(VENV)-minimum
	$(BIN)/uv pip compile --quiet --resolution lowest-direct --all-extras --group build --no-deps \
		--python $(BIN)/python pyproject.toml -o $(VENV)-minimum/floors.txt
	$(BIN)/uv pip install --quiet --python $(VENV)-minimum -c $(VENV)-minimum/floors.txt \
		--build-constraints $(VENV)-minimum/floors.txt \
		--group test -C cmake.define.RHFS_THIS_CPU=ON ".[experiments,cluster]"
	PATH="$(abspath $(VENV))-minimum/bin:$$PATH" $(VENV)-minimum/bin/pytest $(PARALLEL) $(ARGS)

test-wheel: $(VENV)/.group-wheel
	$(PACKAGING) tests/packaging/test_wheel.py

test-packaging: $(VENV)/.group-wheel
	$(PACKAGING) tests/packaging

# Python itself is not instrumented, so ASan is preloaded, and with it the C++ library whose
# exceptions it intercepts. A sanitizer's report ends the process, so pytest must not hold back
# standard error. A failed bounds check in a `noexcept` function is an unraisable exception.
sanitize:
	$(MAKE) install VENV=$(VENV)-sanitize BUILD=build/sanitize \
		SETTINGS="-C cmake.define.RHFS_SANITIZE=ON -C install.strip=false"
	PATH="$(abspath $(VENV))-sanitize/bin:$$PATH" RHFS_SANITIZE=1 \
	LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) libstdc++.so.6" \
	ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1 \
	$(VENV)-sanitize/bin/pytest --capture=sys -W error::pytest.PytestUnraisableExceptionWarning $(ARGS)

$(VENV)/.created:
	@echo "== Making the virtual environment $(VENV)."
	@test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	@$(PIP) "pip>=25.1"
	@touch $@

$(VENV)/.group-%: pyproject.toml $(VENV)/.created
	@echo "== Installing the $* tools."
	@$(PIP) --group $*
	@touch $@

$(VENV)/.built-bare: $(VENV)/.group-build $(NATIVE)
	@echo "== Compiling rhfs for this CPU, and installing what it needs. This takes about a minute."
	@$(EDITABLE) . -C cmake.define.RHFS_THIS_CPU=ON -C build-dir=build/demo
	@touch $@

$(VENV)/.built: $(VENV)/.group-build $(NATIVE)
	@echo "== Compiling rhfs for every instruction set. This takes a few minutes."
	@$(EDITABLE) ".[experiments,cluster]" -C build-dir=$(BUILD)
	@touch $@ $@-bare
