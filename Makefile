PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
# Kernels check no bounds, so the geometry is tested once more with checks. Their cache is kept apart.
CHECKED := NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=build/checked-kernels
CHECKED_TESTS := tests/geometry \
	tests/reconstruction/methods/freeform/test_labelling.py \
	tests/reconstruction/planes/test_borders.py \
	tests/reconstruction/preprocess/test_visibility.py \
	tests/reconstruction/regularise/test_steps.py

.PHONY: demo test test-bounds lint benchmark docs kernels picture clean

demo: $(VENV)/.run
	$(BIN)/roofnet demo --overwrite

# The command runs BLAS on one thread. Tests that call it in process must too, or last digits differ.
test: $(VENV)/.develop tests/clients/node_modules
	$(MAKE) --no-print-directory --jobs 2 lint test-bounds
	OPENBLAS_NUM_THREADS=1 $(BIN)/roofnet compile
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

test-bounds: $(VENV)/.develop
	$(CHECKED) $(BIN)/pytest $(CHECKED_TESTS)

lint: $(VENV)/.develop
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/.run
	$(BIN)/python benchmarks/accuracy.py
	$(BIN)/python benchmarks/speed.py

# The table of settings ends its page, and is made from their declarations.
docs: $(VENV)/.run
	sed '/^| name | default/,$$d' docs/settings.md > docs/settings.new
	$(BIN)/python -c 'from roofnet.io.config import settings_table; print(settings_table(), end="")' >> docs/settings.new
	mv docs/settings.new docs/settings.md

# The list of kernels that `roofnet compile` goes by. The first rehearsal fills the cache that the second reads.
kernels: $(VENV)/.run
	$(BIN)/roofnet compile
	$(BIN)/python tests/rehearsal.py > build-kernels.json
	$(BIN)/python tests/rehearsal.py > build-kernels.json
	mv build-kernels.json src/roofnet/batch/kernels.json

# The manual's pictures: the demo's report as it opens, and the stages of a roof.
picture: $(VENV)/.develop demo
	$(BIN)/python docs/picture.py demo/report.html docs/report.png
	$(BIN)/python docs/stages.py docs/stages.png

# Also forgets the compiled kernels, which numba keeps when only a kernel that they call has changed.
clean:
	find src training -name __pycache__ -prune -exec rm -r {} +
	rm -rf build dist

tests/clients/node_modules: tests/clients/package-lock.json
	cd tests/clients && npm ci --silent --ignore-scripts --no-audit --no-fund
	touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("roofnet needs Python 3.11 or later")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/.develop: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[cluster,train,dev]'
	touch $@ $(VENV)/.run
