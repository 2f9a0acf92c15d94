PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
PACKAGES := --constraint constraints.txt --editable ".[test]"

.PHONY: book test notebooks constraints clean

book: $(READY)
	$(BIN)/lrmar book

test: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/pytest --numprocesses 2 --dist loadscope --no-loadscope-reorder \
		--nbval --nbval-current-env notebooks tests

notebooks: $(READY)
	$(BIN)/lrmar book --update $(CHAPTERS) --no-site

constraints: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --extra test \
		--no-header --no-annotate --output-file constraints.txt pyproject.toml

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
