# 'make help' lists the targets, each with the ## comment above it, and the recipes.

PYTHON ?= $(firstword $(shell for p in python3 python3.13 python3.12 python3.11 python3.14 python; do \
	$$p -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$p && break; done))
VENV ?= .venv
BIN := $(VENV)/bin
# An older release with a wheel goes before a newer one that would need a compiler.
INSTALL := $(BIN)/python -m pip install --quiet --prefer-binary --editable
RECIPES := $(basename $(notdir $(wildcard recipes/*.yaml)))
# The shell does not expand the ~ in CORPUS=~/an4, because it is not the start of a word.
CORPUS_PATH = $(if $(filter ~/%,$(firstword $(CORPUS))),$(HOME)$(subst ^~,,^$(CORPUS)),$(CORPUS))

.PHONY: help demo dictate install test test-page test-docs accuracy lint kernel-list \
	settings-page pictures check-wheel bench clean $(RECIPES)

## Train and test on synthetic Turkish. It needs no corpus, and is the default.
demo: weather

## Show this list.
help:
	@echo "Targets, which create the environment in $(VENV) if they need it:"
	@awk '/^## / { text = substr($$0, 4) } \
		text && /^[a-z-]+:/ { sub(/:.*/, ""); printf "  %-14s %s\n", $$0, text; text = "" }' Makefile
	@echo
	@echo 'Recipes, as in: make an4 CORPUS=DIR ARGS="--set KEY=VALUE"'
	@for name in $(sort $(RECIPES)); do \
		awk '/^[^ ]/ { on = sub(/^description: *(>-)?/, "") } on { $$1 = $$1; printf "%s ", $$0 }' \
			recipes/$$name.yaml | sed 's/^ *//; s/\. .*/./' | fold -s -w 80 | \
			awk -v name=$$name '{ sub(/ $$/, ""); printf "  %-14s %s\n", name, $$0; name = "" }'; \
	done

## Install, and compile the usual kernels, which the first run would otherwise do.
install: $(VENV)/.installed
	$(BIN)/python -m asr.runtime.precompile

tr-weather: $(VENV)/.installed-hybrid
$(RECIPES): $(VENV)/.installed$(if $(findstring hybrid,$(ARGS)),-hybrid)
	$(BIN)/asr run $@ $(if $(CORPUS),--corpus "$(CORPUS_PATH)") $(ARGS)

## Dictate in the browser. Options: MODEL=FILE ARGS="--port 8001".
dictate: $(VENV)/.installed-hybrid
	$(BIN)/asr serve $(if $(MODEL),"$(MODEL)",--fallback tr-weather) $(ARGS)

ACCURACY := tests/experiment/test_real_speech.py
PAGE := tests/page
DOCS := tests/docs/test_readme.py tests/docs/test_tutorial.py tests/docs/test_wikipedia.py
# Many tests start Python, which is faster with bytecode.
## Run the tests, but for test-page, test-docs and accuracy. ARGS goes to pytest.
test: $(VENV)/.installed-dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --numprocesses 2 --dist loadfile \
		--ignore $(ACCURACY) --ignore $(PAGE) $(addprefix --ignore ,$(DOCS)) $(ARGS)

# The browsers play audio in real time, so these run with no other tests beside them.
## Test the dictation page in Chromium and Firefox.
test-page: $(VENV)/.installed-dev
	$(BIN)/pytest --numprocesses 2 --dist worksteal $(PAGE) $(ARGS)

## Run every command of the READMEs, the tutorial and the Wikipedia example, in a copy of the project.
test-docs: $(VENV)/.installed-dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --numprocesses 2 $(DOCS) $(ARGS)

## Run whole recipes on real speech, against the accuracy that the manual states.
accuracy: $(VENV)/.installed-dev
	$(BIN)/pytest --numprocesses 2 $(ACCURACY) $(ARGS)

## Check the style and the types.
lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

## List the kernels that 'make install' compiles.
kernel-list: $(VENV)/.installed
	@NUMBA_DEBUG_CACHE=1 $(BIN)/python -m asr.runtime.precompile | \
		sed -n 's|^.cache. data.*/\(.*\)__.*|\1|p' | sort -u

## Write docs/settings.md from the settings in the code.
settings-page: $(VENV)/.installed-dev
	$(BIN)/python docs/make_settings_page.py

## Draw the tutorial's pictures again.
pictures: $(VENV)/.installed-dev
	$(BIN)/python -m tests.docs.pictures

# Uses an environment of its own, with the lowest declared versions on Python 3.11.
# ARGS=git installs from this repository's URL instead.
## Build the wheel, install it afresh and try it.
check-wheel:
	PYTHON="$(PYTHON)" bash .ci/check-wheel $(ARGS)

# Needs SphinxTrain (docs/sphinx.md). ARGS names the comparisons to run; the default is all.
# Without bytecode, each of our processes would compile its source, as no installed one does.
## Measure our speed beside Sphinx's and Kaldi's, on AN4: CORPUS=DIR.
bench: $(VENV)/.installed-bench
	PYTHONDONTWRITEBYTECODE= $(BIN)/python -m benchmarks.speed "$(CORPUS_PATH)" $(ARGS)

## Remove the environment and the caches, but not your results in exp/.
clean:
	rm -rf $(VENV) .pytest_cache .mypy_cache .ruff_cache .hypothesis dist

$(BIN)/python:
	@test -n "$(PYTHON)" || { echo "Python 3.11 or newer is needed. Name it: make PYTHON=..."; exit 1; }
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(INSTALL) ".[synthesis,server]"
	touch $@

$(VENV)/.installed-hybrid: $(VENV)/.installed
	$(INSTALL) ".[synthesis,server,hybrid]"
	touch $@

$(VENV)/.installed-bench: $(VENV)/.installed
	$(INSTALL) ".[synthesis,server,hybrid,bench]"
	touch $@

$(VENV)/.installed-dev: $(VENV)/.installed
	$(INSTALL) ".[synthesis,server,hybrid,dev]"
	touch $@
