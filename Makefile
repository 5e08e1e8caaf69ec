# Each target does its own set-up.
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)

.PHONY: install demo servers test lint docs surrogates benchmark soak

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	scripts/make-venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/tools-installed: pyproject.toml constraints.txt
	scripts/make-venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch .venv/installed $@

demo: install
	$(BIN)/twin demo $(if $(DURATION),--duration '$(DURATION)')

servers: install
	scripts/install-servers

# A worker more than there are cores, since many tests wait for a server.
test: .venv/tools-installed servers
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --numprocesses $$(($$(nproc) + 1)) --maxprocesses 4 --dist worksteal

lint: .venv/tools-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# docs/reference/, from the config models and from real reports.
docs: install
	$(BIN)/python -m scripts.reference

# The shipped surrogates, from their finite-element models.
surrogates: .venv/tools-installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m training

benchmark: .venv/tools-installed servers
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[benchmark]'
	$(BIN)/python -m benchmarks

# Too long for CI.
soak: .venv/tools-installed servers
	TWIN_KILLS=200 $(BIN)/pytest --numprocesses 2 tests/system/test_kills.py
