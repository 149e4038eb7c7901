PYTHON ?= python3
VENV ?= .venv
WERROR ?= OFF
SANITIZERS ?= address,undefined,float-cast-overflow thread
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet
BUILT := $(VENV)/.built-werror-$(WERROR)
CPP := $(shell find cpp examples benches -name '*.[ch]pp')
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -p no:benchmark -n auto --maxprocesses 4
NARROWER := from phasetype._core import *; print(*(set(available_isas()) - {isa()}))

.PHONY: install demo test docs pictures sanitize wheel arm lint format bench kernels clean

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
	$(BIN)/phasetype dataset calls build/calls.csv --force
	$(BIN)/phasetype plan build/calls.csv --arrival arrived --service talk --where outcome=AGENT \
		--target 20 --quantile 0.8 --every 1h

test: install
	build/editable/engine_tests
	$(PYTEST)
	@set -e; for isa in $$($(BIN)/python -c '$(NARROWER)'); do \
		echo "Again with PHASETYPE_ISA=$$isa"; PHASETYPE_ISA=$$isa $(PYTEST) -m 'not no_kernels'; \
	done

$(VENV)/.docs: $(VENV)/.tools
	@$(PIP) install --group docs
	@touch $@

docs: install $(VENV)/.docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --doctree-dir build/doctrees docs build/site
	@echo "Open build/site/index.html"

pictures: install
	$(PYTEST) --basetemp build/pictures tests/test_manual.py -k 'examples and tutorial'
	find build/pictures -name '*.png' -exec cp {} docs/pictures ';'
	$(BIN)/python examples/readme_picture.py docs/pictures/readme.png

sanitize: $(VENV)/.tools
	@set -e; export PATH="$(abspath $(BIN)):$$PATH"; for kind in $(SANITIZERS); do \
		echo "The C++ tests with -fsanitize=$$kind"; folder=build/$${kind%%,*}; \
		cmake -B $$folder -G Ninja --log-level=WARNING -DPHASETYPE_TESTS=ON \
			-DPHASETYPE_SANITIZE=$$kind -DCMAKE_CXX_FLAGS=-g1 \
			-DPHASETYPE_BATCH=0 -DCMAKE_DISABLE_PRECOMPILE_HEADERS=ON; \
		cmake --build $$folder -- --quiet; \
		$$folder/engine_tests; \
	done

$(VENV)/.packagers: $(VENV)/.tools
	@$(PIP) install --group wheel
	@touch $@

wheel: $(VENV)/.packagers
	@PATH="$(abspath $(BIN)):$$PATH" bash .ci/build-wheel

arm: $(VENV)/.tools
	@PATH="$(abspath $(BIN)):$$PATH" bash .ci/check-arm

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

kernels: install
	@PATH="$(abspath $(BIN)):$$PATH" cmake --build build/editable --target kernel_rates -- --quiet
	@build/editable/kernel_rates

clean:
	rm -rf build dist $(VENV)
