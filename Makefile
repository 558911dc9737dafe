# `make demo` and `make test` need only Python and make. They set everything up in .venv.
SUPPORTED := import sys; sys.exit(not (3, 10) <= sys.version_info[:2] <= (3, 12))
PYTHON ?= $(shell for p in python3 python3.12 python3.11 python3.10; do \
	$$p -c '$(SUPPORTED)' 2>/dev/null && echo $$p && exit; done; echo python3)
BIN := .venv/bin
INSTALLED := .venv/installed
# Two for the tests on Flink, which wait a lot, and one for the rest. tests/conftest.py deals them out.
WORKERS ?= 3

.PHONY: demo quick test chaos fuzz bench lint install clean

demo: $(INSTALLED)
	$(BIN)/edmstream demo

test: $(INSTALLED)
	$(BIN)/pytest --numprocesses=$(WORKERS) --dist=loadgroup --no-loadscope-reorder $(ARGS)

quick: $(INSTALLED)
	$(BIN)/pytest -q -m 'not (slow or flink or cluster or browser)' $(ARGS)

chaos: $(INSTALLED)
	$(BIN)/python -m tests.chaos $(ARGS)

fuzz: $(INSTALLED)
	FUZZ_SCALE=$${FUZZ_SCALE:-50} $(BIN)/pytest tests/fuzz $(ARGS)

bench: $(INSTALLED)
	$(BIN)/python -m benchmarks $(ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/shellcheck .ci/* docker/*.sh
	$(BIN)/hadolint docker/Dockerfile
	$(BIN)/check-jsonschema --builtin-schema vendor.compose-spec docker/compose.yaml

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c '$(SUPPORTED)' 2>/dev/null || { \
		echo "edmstream needs Python 3.10, 3.11 or 3.12, as PyFlink 2.2 does; $(PYTHON) is $$($(PYTHON) -V 2>&1)." \
			"Name one with: make PYTHON=/path/to/python3.12" >&2; exit 1; }
	$(PYTHON) -m venv .venv
# uv takes a tenth of pip's time, but ignores pip's settings. pip checks its work, or does it if it fails.
ifeq ($(CI),true)
	-$(BIN)/python -m pip install --quiet --constraint constraints.txt uv && \
		$(BIN)/uv pip install --quiet --python $(BIN)/python --constraint constraints.txt --editable '.[dev]'
endif
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@

clean:
	rm -rf .venv build dist *.egg-info
