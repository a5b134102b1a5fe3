PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
comma := ,
# The tests start Python hundreds of times, and each would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

CORE_SOURCE := $(wildcard qtpipe/core/native/src/*)
SANITISED := build/sanitised
TARGETS ?= $(foreach system,linux windows macos,$(system)-x86_64 $(system)-arm64)

.PHONY: study core test test-sanitised test-browser test-cluster test-package
.PHONY: test-versions test-lowest test-newest test-sdks test-arm test-windows
.PHONY: lint docs wheels bench pins

study: .venv/.has-test core
	$(BIN)/snakemake --logger qtpipe --cores $(CORES)

# It compiles only if the source has changed, and is no failure where there is no compiler.
core: | $(BIN)/python
	@$(BIN)/python qtpipe/core/native/build.py

test: .venv/.has-test core
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal

# Python itself is not built with the sanitisers, so their runtime has to be loaded first.
test-sanitised: .venv/.has-test
	$(BIN)/python qtpipe/core/native/build.py $(SANITISED) -O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all
	QTPIPE_CORE_FOLDER=$(SANITISED) ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD="$$(c++ -print-file-name=libasan.so) $$(c++ -print-file-name=libstdc++.so)" \
		$(BIN)/pytest -q -n 2 tests/core/native

# Needs Chromium and Firefox on PATH, or their paths in CHROMIUM and FIREFOX.
test-browser: .venv/.has-test-app-dev
	$(BIN)/pytest -q -n 2 --dist worksteal tests/browser

# Needs root and the Debian packages named in tests/real_schedulers. The namespaces keep the schedulers
# on loopback and end whatever they leave behind.
test-cluster: .venv/.has-test-cluster
	unshare --net --uts --pid --fork --mount-proc --kill-child \
		bash -c '$(BIN)/pytest -q -x tests/real_schedulers $(ARGS); exit $$?'

# The tests at the lowest versions that pyproject.toml allows, and at the newest that exist.
test-versions: test-lowest test-newest
test-lowest: RESOLUTION = lowest-direct
test-newest: RESOLUTION = highest
test-lowest test-newest: .venv/.has-dev core
	$(BIN)/uv venv -q --clear --python $(BIN)/python build/$@
	$(BIN)/uv pip install -q --python build/$@ --resolution $(RESOLUTION) -e '.[test]'
	OPENBLAS_NUM_THREADS=1 build/$@/bin/pytest -q -n 2 --dist worksteal $(ARGS)

# The readers against what other packages really return, at their newest versions.
test-sdks: .venv/.has-dev
	$(BIN)/uv venv -q --clear --python $(BIN)/python build/$@
	$(BIN)/uv pip install -q --python build/$@ -e '.[test]' \
		amazon-braket-sdk cirq-core hdf5storage pennylane ply pyquil qiskit-experiments quimb
	build/$@/bin/pytest -q -rs tests/readers/packages tests/experiments/test_simulators.py

test-package: .venv/.has-test-dev
	$(BIN)/pytest -q tests/package $(ARGS)

# A wheel's tests under QEMU or Wine. The script says what they need.
test-arm: TARGETS = linux-arm64
test-windows: TARGETS = windows-x86_64
test-arm test-windows: wheels .venv/.has-dev
	tests/emulate.sh $(TARGETS) $(ARGS)

lint: .venv/.has-test-app-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(CORE_SOURCE)
	$(BIN)/clang-tidy --quiet qtpipe/core/native/src/core.cpp -- -std=c++17 -Wall -Wextra
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

# The manual as a site, which opens at build/docs/index.html. A broken link fails it.
docs: .venv/.has-test-docs
	$(BIN)/sphinx-build -q -E -W --keep-going -c docs -d build/doctrees . build/docs
	@echo "The manual is at $(CURDIR)/build/docs/index.html"

# A wheel with the core for each target, in dist/. Zig's first build for one takes a few minutes.
wheels: .venv/.has-wheels
	set -e; for target in $(TARGETS); do \
		QTPIPE_TARGET=$$target $(BIN)/python -m hatchling build -t wheel; \
	done

bench: .venv/.has-bench-gst core
	$(BIN)/python -m benchmarks.peers
	$(BIN)/python -m benchmarks.scale
	$(BIN)/python -m benchmarks.processes
	$(BIN)/python -m benchmarks.chains
	$(BIN)/python -m benchmarks.modes
	$(BIN)/python -m benchmarks.repeated_gates command pygsti

pins: .venv/.has-dev
	$(BIN)/uv pip compile -q pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate -o constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "qtpipe needs Python 3.11+: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

# .has-a-b records that the extras a and b are installed at the pinned versions.
.venv/.has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -c constraints.txt -e '.[$(subst -,$(comma),$*)]'
	@touch $@
