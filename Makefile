# Every target creates the environment first, if it has to.
#   make demo                  train and test on synthetic Turkish; needs no corpus
#   make dictate               dictate Turkish forecasts in the browser
#   make an4 CORPUS=DIR        any recipe in recipes/, with ARGS="--set KEY=VALUE" for options
#   make bench CORPUS=DIR      our speed beside Sphinx's and Kaldi's, on AN4
#   make test | test-page | accuracy | lint | check-wheel

PYTHON ?= $(firstword $(shell for p in python3 python3.13 python3.12 python3.11 python; do \
	$$p -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$p && break; done))
VENV ?= .venv
BIN := $(VENV)/bin
RECIPES := $(basename $(notdir $(wildcard recipes/*.yaml)))
# The shell does not expand the ~ in CORPUS=~/an4, because it is not the start of a word.
CORPUS_PATH = $(if $(filter ~/%,$(firstword $(CORPUS))),$(HOME)$(subst ^~,,^$(CORPUS)),$(CORPUS))

.PHONY: demo dictate install test test-page accuracy lint kernel-list check-wheel bench clean $(RECIPES)

demo: weather

# Also compiles the usual kernels, which the first run would otherwise do.
install: $(VENV)/.installed
	$(BIN)/python -m asr.runtime.precompile

tr-weather: $(VENV)/.installed-hybrid
$(RECIPES): $(VENV)/.installed$(if $(findstring hybrid,$(ARGS)),-hybrid)
	$(BIN)/asr run $@ $(if $(CORPUS),--corpus "$(CORPUS_PATH)") $(ARGS)

# The user's own model if there is one, or else the built-in one.
MODEL ?= $(firstword $(wildcard exp/voice/model) tr-weather)
dictate: $(VENV)/.installed-hybrid
	$(BIN)/asr serve $(if $(MODEL),"$(MODEL)") $(ARGS)

ACCURACY := tests/experiment/test_real_speech.py
PAGE := tests/server/test_page.py
# Many tests start Python, which is faster with bytecode.
test: $(VENV)/.installed-dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --numprocesses 2 --dist loadfile \
		--ignore $(ACCURACY) --ignore $(PAGE) $(ARGS)

# Chromium plays audio in real time, so these run with nothing beside them.
test-page: $(VENV)/.installed-dev
	$(BIN)/pytest $(PAGE) $(ARGS)

# Whole recipes on real speech, against the accuracy that the manual states.
accuracy: $(VENV)/.installed-dev
	$(BIN)/pytest --numprocesses 2 $(ACCURACY) $(ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Records the calls that 'make install' compiles. Run it when a kernel's name or types change.
kernel-list: $(VENV)/.installed-dev
	$(BIN)/python -m tests.runtime.record_calls

# Uses an environment of its own, with the lowest declared versions on Python 3.11.
# ARGS=git installs from this repository's URL instead.
check-wheel:
	PYTHON="$(PYTHON)" bash .ci/check-wheel $(ARGS)

# Needs SphinxTrain (docs/sphinx.md). ARGS names the comparisons to run; the default is all.
bench: $(VENV)/.installed-bench
	$(BIN)/python -m benchmarks.speed "$(CORPUS_PATH)" $(ARGS)

# Leaves exp/ alone: results and models are the user's.
clean:
	rm -rf $(VENV) .pytest_cache .mypy_cache .ruff_cache .hypothesis dist

$(BIN)/python:
	@test -n "$(PYTHON)" || { echo "Python 3.11 or newer is needed. Name it: make PYTHON=..."; exit 1; }
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[synthesis,server]"
	touch $@

$(VENV)/.installed-hybrid: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --editable ".[synthesis,server,hybrid]"
	touch $@

$(VENV)/.installed-bench: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --editable ".[synthesis,server,hybrid,bench]"
	touch $@

$(VENV)/.installed-dev: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --editable ".[synthesis,server,hybrid,dev]"
	touch $@
