PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt
# The product alone, and with it the tools for working on it.
RUNNABLE := .venv/.runnable
READY := .venv/.ready
# The tests start hundreds of processes, each of which would compile the whole package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo run test soak bench bench-relays bench-exec lint format schemas names constraints clean

demo: $(RUNNABLE)
	@$(BIN)/tsctsf demo

run: $(RUNNABLE)
	$(BIN)/tsctsf serve $(ARGS)

test: $(READY)
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

soak: $(READY)
	TSCTSF_KILLS=50 TSCTSF_SOAK_SESSIONS=100000 TSCTSF_FUZZ_EXAMPLES=200 TSCTSF_GENERATED_SCENARIOS=100 $(BIN)/pytest tests/robustness tests/scenario/test_one_verdict.py tests/hosts/test_kills.py tests/network/packets/test_headers.py tests/camara/test_clients.py
	TSCTSF_EXPLORE_REPEATS=20 $(BIN)/pytest tests/explore/test_trust.py -k careful
	$(BIN)/pytest -m soak

bench: $(READY)
	$(BIN)/python -m tests.bench $(ARGS)

bench-relays: $(READY)
	$(BIN)/python -m tests.bench.relays $(ARGS)

bench-exec: $(READY)
	$(BIN)/python -m tests.bench.hosts $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

format: $(READY)
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

schemas: $(READY)
	for kind in scenario config; do $(BIN)/tsctsf schema $$kind > docs/schemas/$$kind.json; done

# Only ever adds.
names: $(READY)
	$(BIN)/python -m tests.support.public_names | LC_ALL=C sort -u -o tests/public_names.txt - tests/public_names.txt

# Pins the newest versions that pyproject.toml allows.
constraints:
	$(PYTHON) -m venv --clear .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	$(BIN)/pip freeze --exclude-editable > constraints.txt

clean:
	rm -rf .venv build dist

$(BIN)/pip:
	$(PYTHON) -m venv .venv

$(RUNNABLE): pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable .
	@touch $@

$(READY): pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable '.[dev]'
	@touch $@ $(RUNNABLE)
