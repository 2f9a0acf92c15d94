PYTHON ?= python3
ifeq ($(OS),Windows_NT)
BIN := .venv/Scripts
UV := $(BIN)/uv.exe
else
BIN := .venv/bin
UV := $(BIN)/uv
endif
READY := .venv/.installed
PACKAGES := --constraint constraints.txt --editable ".[test]"
OLDEST := .venv/oldest
OLDEST_PACKAGES := --no-deps --requirement .ci/oldest.txt --editable .
CORE := chicago fit forecasts reading release rivals storage
# The test files of `make check`. None needs a browser, a kernel or POSIX signals.
QUICK := analysis baselines boundaries claims docstrings irregular kalman maps notebooks \
	parameters project rank_ladder reading reading_doubts reference release storage summary \
	surprises tables toronto
# The one module that imports Numba has no examples, and Intel Macs have no Numba.
DOCTESTS := --doctest-modules --ignore lrmar/model/fast/kernel.py lrmar

.PHONY: book lab lint check test test-oldest notebooks constraints clean

book: $(READY)
	$(BIN)/lrmar book

lab: $(READY)
	$(BIN)/lrmar lab

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

check: lint
	$(BIN)/pytest --numprocesses 2 -m "not (slow or needs or snapshot)" \
		$(DOCTESTS) $(QUICK:%=tests/test_%.py)

test: lint
	$(BIN)/pytest $(DOCTESTS)
	$(BIN)/pytest --numprocesses 2 --dist loadscope --no-loadscope-reorder \
		--nbval --nbval-current-env notebooks tests

# Every dependency at its lower bound, and no Numba.
test-oldest: $(OLDEST)/.installed
	$(OLDEST)/bin/python -m pytest -p no:cacheprovider -k "not notebook" $(CORE:%=tests/test_%.py)

notebooks: $(READY)
	$(BIN)/lrmar book --update $(CHAPTERS) --no-site

constraints: $(UV)
	$(UV) pip compile --quiet --universal --python-version 3.11 --extra test \
		--no-header --no-annotate --output-file constraints.txt pyproject.toml
	printf 'pytest>=8.3\nhypothesis>=6.110\nopenpyxl>=3.1.5\n' | $(UV) pip compile --quiet \
		--python-version 3.11 --resolution lowest-direct --no-header --no-annotate \
		--upgrade --no-emit-package numba --no-emit-package llvmlite \
		--output-file .ci/oldest.txt pyproject.toml -

clean:
	rm -rf _build

$(UV):
	@$(PYTHON) -c 'import sys; sys.version_info < (3, 11) and sys.exit("lrmar needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv

# uv is ten times quicker, but only pip reads pip's settings for a mirror or a proxy.
$(READY): pyproject.toml constraints.txt | $(UV)
	$(UV) pip install --quiet --compile-bytecode --python $(BIN)/python $(PACKAGES) \
		|| $(BIN)/python -m pip install $(PACKAGES)
	touch $@

$(OLDEST)/.installed: pyproject.toml .ci/oldest.txt | $(UV)
	$(PYTHON) -m venv --clear --without-pip $(OLDEST)
	$(UV) pip install --quiet --python $(OLDEST)/bin/python $(OLDEST_PACKAGES) \
		|| $(BIN)/python -m pip --python $(OLDEST)/bin/python install $(OLDEST_PACKAGES)
	touch $@
