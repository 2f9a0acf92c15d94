PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
PACKAGES := --constraint constraints.txt --editable ".[test]"
OLDEST := .venv/oldest
OLDEST_PACKAGES := --no-deps --requirement .ci/oldest.txt --editable .
CORE := chicago fit forecasts reading release rivals storage

.PHONY: book lab test test-oldest notebooks constraints clean

book: $(READY)
	$(BIN)/lrmar book

lab: $(READY)
	$(BIN)/lrmar lab

test: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	$(BIN)/pytest --numprocesses 2 --dist loadscope --no-loadscope-reorder \
		--nbval --nbval-current-env notebooks tests

# Every dependency at its lower bound, and no Numba.
test-oldest: $(OLDEST)/.installed
	$(OLDEST)/bin/python -m pytest -p no:cacheprovider -k "not notebook" $(CORE:%=tests/test_%.py)

notebooks: $(READY)
	$(BIN)/lrmar book --update $(CHAPTERS) --no-site

constraints: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --extra test \
		--no-header --no-annotate --output-file constraints.txt pyproject.toml
	printf 'pytest>=8.3\nhypothesis>=6.110\nopenpyxl>=3.1.5\n' | $(BIN)/uv pip compile --quiet \
		--python-version 3.11 --resolution lowest-direct --no-header --no-annotate \
		--upgrade --no-emit-package numba --no-emit-package llvmlite \
		--output-file .ci/oldest.txt pyproject.toml -

clean:
	rm -rf _build

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.version_info < (3, 11) and sys.exit("lrmar needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv

# uv is ten times quicker, but only pip reads pip's settings for a mirror or a proxy.
$(READY): pyproject.toml constraints.txt | $(BIN)/uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python $(PACKAGES) \
		|| $(BIN)/python -m pip install $(PACKAGES)
	touch $@

$(OLDEST)/.installed: pyproject.toml .ci/oldest.txt | $(BIN)/uv
	$(PYTHON) -m venv --clear --without-pip $(OLDEST)
	$(BIN)/uv pip install --quiet --python $(OLDEST)/bin/python $(OLDEST_PACKAGES) \
		|| $(BIN)/python -m pip --python $(OLDEST)/bin/python install $(OLDEST_PACKAGES)
	touch $@
