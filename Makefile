PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
TYPED := $(shell find fou_stream -name '*.pxd')
RECORDS := $(shell find fou_stream -name layout.py -o -name report.py -o -name sizes.py -o -name records.py)

.PHONY: demo test check lint stack bench tools install

demo: install  ## the live pipeline on simulated feeds; DEMO="--seconds 10" ends it
	$(BIN)/fou-stream demo $(DEMO)

# More workers than two cores have, since many tests wait for a server.
test: .venv/test tools  ## every test, with a real Kafka and Prometheus
	$(BIN)/pytest --numprocesses 4 --dist loadfile --no-loadscope-reorder $(TESTS)

check: lint  ## the quick loop: lint, types, and the tests that need no server or install
	$(BIN)/pytest --quiet --numprocesses 2 --dist worksteal -m "not slow" $(TESTS)

lint: .venv/test
	$(BIN)/ruff check . services/kafka/broker
	$(BIN)/ruff format --check . services/kafka/broker
	$(BIN)/mypy

stack: .venv/test tools  ## Kafka, a feed, two workers, Prometheus and Alertmanager
	$(BIN)/python scripts/stack.py $(STACK)

bench: .venv/bench tools  ## speed beside the peers
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.files
	$(BIN)/python -m benchmarks.release
	$(BIN)/python -m benchmarks.throughput

bench-%: .venv/bench tools  ## one of benchmarks/*.py, such as bench-accuracy
	$(BIN)/python -m benchmarks.$*

tools:
	scripts/tools

install: .venv/installed

# What has changed is compiled again. In an isolated build all would be, as its Cython is new.
.venv/installed: pyproject.toml setup.py scripts/declarations.py constraints.txt $(TYPED) $(TYPED:.pxd=.py) $(RECORDS)
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is missing")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@echo "Installing and compiling, which takes a minute or two."
	$(INSTALL) 'setuptools>=77' cython
	$(INSTALL) --no-build-isolation --editable .
	touch $@

# A dependency group's packages, without needing a pip that knows of groups.
group = $$($(BIN)/python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["dependency-groups"]["$(1)"])')

.venv/test: .venv/installed
	$(INSTALL) $(call group,test)
	touch $@

# whittlehurst needs stochastic, whose own requirement would hold NumPy back.
.venv/bench: .venv/test
	$(INSTALL) $(call group,bench)
	$(INSTALL) --no-deps stochastic==0.6.0
	touch $@
