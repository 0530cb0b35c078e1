# Every target first installs what it needs into .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

SOURCES := pyproject.toml CMakeLists.txt $(shell find cmake cpp python -type f -not -name '*.pyc')
CXX_FILES := $(shell find cpp tests bench examples -name '*.[ch]pp' -o -name '*.[ch]')

.PHONY: demo test test-install lint format bench accuracy examples clean

demo: $(VENV)/.package
	@mkdir -p build
	$(BIN)/unshear demo --plot build/demo.png --force

test: $(VENV)/.extra-test
	$(BIN)/pytest

test-install: $(VENV)/.extra-test
	$(BIN)/pytest -m install

lint: $(VENV)/.extra-lint $(VENV)/.extra-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/clang-format --dry-run --Werror $(CXX_FILES)
	$(BIN)/mypy

format: $(VENV)/.extra-lint
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(CXX_FILES)

bench: $(VENV)/.extra-bench
	$(BIN)/python bench/speed.py

accuracy: $(VENV)/.extra-bench
	$(BIN)/python bench/accuracy.py

examples: $(VENV)/.package
	$(BIN)/python examples/paper.py build/examples

clean:
	rm -rf build dist $(VENV)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# The build requirements go into the environment too, so that a rebuild compiles only what changed.
$(VENV)/.build-tools: pyproject.toml | $(BIN)/python
	$(BIN)/python cmake/requirements.py build > $@.txt
	$(BIN)/pip install --quiet -r $@.txt cmake ninja
	@touch $@

$(VENV)/.package: $(VENV)/.build-tools $(SOURCES)
	@echo "Compiling unshear. The first time takes a few minutes."
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python -m pip install --quiet --no-build-isolation \
	  --config-settings build-dir=$(VENV)/build ".[all]"
	@touch $@

$(VENV)/.extra-%: pyproject.toml | $(VENV)/.package
	$(BIN)/python cmake/requirements.py $* > $@.txt
	$(BIN)/pip install --quiet -r $@.txt
	@touch $@
