PYTHON ?= python3
BIN := .venv/bin
BIND ?= 127.0.0.1:8000
SOURCE := config events indices calculations governance indexledger.py
MANAGE := $(BIN)/python manage.py

.PHONY: run setup test test-services lint stack bench calendars

run: setup  ## load the demo if the log is empty, and serve
	@$(MANAGE) demo --if-empty
	@exec $(MANAGE) serve --bind $(BIND)

setup: .venv/installed
	@$(BIN)/python -m compileall -q $(SOURCE)

.venv/installed: requirements.txt requirements-dev.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements-dev.txt
	touch $@

test: setup  ## needs no services
	$(BIN)/pytest -n 2 -m "not services and not thorough"

test-services: setup  ## needs TEST_DATABASE_URL and TEST_REDIS_URL: see docs/development.md
	$(BIN)/pytest -n 2 -m "services or thorough or database"

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	export INDEXLEDGER_HOME=$$(mktemp -d) DATABASE_URL= && trap 'rm -r $$INDEXLEDGER_HOME' EXIT && \
	$(BIN)/mypy $(SOURCE) manage.py && $(BIN)/lint-imports && $(MANAGE) makemigrations --check --dry-run

stack: setup  ## the web server, a worker and beat; needs DATABASE_URL and REDIS_URL
	@exec $(MANAGE) stack --bind $(BIND)

bench: setup  ## slow; the 1,000-index close needs the settings of test-services
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements-bench.txt
	$(BIN)/python -m tests.benchmarks $(ONLY)

calendars: setup  ## after a change of exchange-calendars in requirements.txt
	INDEXLEDGER_HOME=$$(mktemp -d) $(MANAGE) shell -v 0 -c "from indices.calendars import write_table; write_table()"
