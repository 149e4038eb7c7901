PYTHON ?= python3
VENV ?= .venv
WERROR ?= OFF
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet
BUILT := $(VENV)/.built-werror-$(WERROR)
CPP := $(shell find cpp examples -name '*.[ch]pp')
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -p no:benchmark -n auto --maxprocesses 4
NARROWER := from phasetype._core import *; print(*(set(available_isas()) - {isa()}))

.PHONY: install demo test lint format bench clean

install: $(BUILT)

$(VENV)/.tools: pyproject.toml
	@echo "Installing the build and test tools in $(VENV)"
	@$(PYTHON) -m venv $(VENV)
	@$(PIP) install 'pip>=25.1'
	@$(PIP) install --group build --group test
	@touch $@

$(VENV)/.linters: $(VENV)/.tools
	@$(PIP) install --group lint
	@touch $@

# An editable install: Python edits show at once, and a C++ edit recompiles what it touches.
$(BUILT): $(VENV)/.tools CMakeLists.txt $(CPP) $(shell find cpp -type d) $(wildcard src/*/*.pyx src/*/*.pxd)
	@echo "Compiling the C++ engine"
	@PATH="$(abspath $(BIN)):$$PATH" $(PIP) install --no-build-isolation --editable . \
		-Cbuild-dir=build/editable -Ccmake.define.PHASETYPE_WERROR=$(WERROR) \
		-Ccmake.define.PHASETYPE_TESTS=ON
	@touch $@

demo: install
	$(BIN)/python examples/simulate_service_times.py build/service_times.txt
	$(BIN)/phasetype fit build/service_times.txt --phases 6

test: install
	build/editable/engine_tests
	$(PYTEST)
	@set -e; for isa in $$($(BIN)/python -c '$(NARROWER)'); do \
		echo "Again with PHASETYPE_ISA=$$isa"; PHASETYPE_ISA=$$isa $(PYTEST) -m 'not no_kernels'; \
	done

lint: install $(VENV)/.linters
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	@$(BIN)/clang-format --dry-run --Werror $(CPP)

format: $(VENV)/.linters
	$(BIN)/ruff check --fix-only --quiet .
	$(BIN)/ruff format --quiet .
	@$(BIN)/clang-format -i $(CPP)

bench: install
	$(BIN)/python -m pytest benches --benchmark-columns=min,median,rounds

clean:
	rm -rf build dist $(VENV)
