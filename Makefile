PYTHON ?= python3
export PIP_DISABLE_PIP_VERSION_CHECK = 1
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

.venv/dependencies: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is missing")'
	@echo "A first install takes two to three minutes on two cores, and longer on a slow network."
	@echo "Step 1 of 3: fetching the dependencies into .venv."
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@$(BIN)/python -m pip install --constraint constraints.txt 'setuptools>=77' $(call listed,["project"]["dependencies"])
	@touch $@

# Only what has changed is compiled again. pip would show no progress, so it finds that work done.
.venv/installed: .venv/dependencies setup.py scripts/declarations.py $(TYPED) $(TYPED:.pxd=.py) $(RECORDS)
	@echo "Step 2 of 3: translating the core to C, and then compiling it."
	@$(BIN)/python -u setup.py --quiet build_ext
	@echo "Step 3 of 3: installing."
	@$(INSTALL) --no-build-isolation --editable .
	@touch $@

# The packages that pyproject.toml lists under these keys. An older pip knows of no groups.
listed = $$($(BIN)/python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))$(1))')
group = $(call listed,["dependency-groups"]["$(1)"])

.venv/test: .venv/installed
	$(INSTALL) $(call group,test)
	touch $@

# whittlehurst needs stochastic, whose own requirement would hold NumPy back.
.venv/bench: .venv/test
	$(INSTALL) $(call group,bench)
	$(INSTALL) --no-deps stochastic==0.6.0
	touch $@
