# Every target first installs what it needs into .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

SOURCES := pyproject.toml CMakeLists.txt $(shell find cmake cpp python -type f -not -name '*.pyc')
CXX_FILES := $(shell find cpp tests bench examples -name '*.[ch]pp' -o -name '*.[ch]')

CMAKE := PATH="$(abspath $(BIN)):$$PATH" cmake
# The compiler flags of each build of the library. Optimising would triple the time that they take.
SANITIZE := -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
# These checks take a third of the time to compile. The fuzzer's build has them.
SLOW_CHECKS := null,alignment,object-size,vptr,pointer-overflow
FLAGS_address := $(SANITIZE) -fno-sanitize=$(SLOW_CHECKS) --param=asan-instrumentation-with-call-threshold=0
FLAGS_fuzz := $(SANITIZE) -O1 -g1
FLAGS_thread := -fsanitize=thread
FLAGS_release := -O3 -DNDEBUG
# ThreadSanitizer needs an address space that newer kernels shuffle too much.
UNSHUFFLED = $(shell setarch -R true 2>/dev/null && echo setarch -R)

.PHONY: demo tools library test test-native test-threads test-install test-windows test-arm test-clang fuzz lint format bench accuracy docs examples clean

demo: $(VENV)/.package
	@mkdir -p build
	$(BIN)/unshear simulate grating -o build/sim --force > /dev/null
	$(BIN)/unshear fringes build/sim/image.tif --reference build/sim/reference.tif --wavelength 550nm \
	  --shear 4.66 -o build/sim/opd.tif --plot build/demo.png --force

test: $(VENV)/.extra-test
	$(BIN)/pytest --numprocesses 2

tools: $(VENV)/.build-tools

library: build/release/prefix

test-native: build/address/prefix
	$(call consume,address,tests/native)
	$(UNSHUFFLED) $(BIN)/ctest --test-dir build/address/native --parallel 2 --output-on-failure

test-threads: build/thread/prefix
	$(call consume,thread,tests/native)
	$(UNSHUFFLED) $(BIN)/ctest --test-dir build/thread/native --output-on-failure

# Each run of the core's fuzzer draws new cases, unless it is given a SEED.
SEED ?= $(shell date +%s)
fuzz: build/fuzz/prefix $(VENV)/.extra-test
	$(call consume,fuzz,tests/native)
	$(UNSHUFFLED) build/fuzz/native/fuzz 60000 $(SEED)
	$(UNSHUFFLED) build/fuzz/native/fuzz 2000 $(SEED) 200
	$(BIN)/pytest --numprocesses 2 --hypothesis-profile fuzz tests/test_fuzz_files.py

test-install: $(VENV)/.extra-test
	$(BIN)/pytest -m install

# Other platforms, from Debian. TESTS has arguments for pytest.
test-windows test-arm: test-%: $(VENV)/.build-tools
	VENV=$(VENV) tests/platforms/$*.sh $(TESTS)

test-clang: $(VENV)/.extra-test
	VENV=$(VENV) tests/platforms/clang.sh $(TESTS)

lint: $(VENV)/.extra-lint $(VENV)/.extra-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/clang-format --dry-run --Werror $(CXX_FILES)
	$(BIN)/mypy

format: $(VENV)/.extra-lint
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(CXX_FILES)

bench: $(VENV)/.extra-bench library
	$(call consume,release,bench)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python bench/page.py

accuracy: $(VENV)/.extra-bench
	$(BIN)/python bench/accuracy.py

docs: $(VENV)/.extra-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs

examples: demo library
	$(BIN)/python examples/paper.py build/examples
	cp build/demo.png docs/images/summary.png
	$(call consume,release,examples)
	cd build && release/examples/sensor_loop last.raw && $(abspath $(BIN))/unshear zernike last.raw \
	  --raw 256x256:float32 --unit m --plot ../docs/images/c-loop.png --force
	$(BIN)/python docs/pictures.py

clean:
	rm -rf build dist $(VENV)

# $(call consume,BUILD,FOLDER) builds a project against that build of the installed library.
consume = $(CMAKE) -G Ninja -S $(2) -B build/$(1)/$(notdir $(2)) --log-level=WARNING \
  -DCMAKE_PREFIX_PATH=$(abspath build/$(1)/prefix) -DCMAKE_C_FLAGS="$(FLAGS_$(1))" \
  -DCMAKE_CXX_FLAGS="$(FLAGS_$(1))" && $(CMAKE) --build build/$(1)/$(notdir $(2)) -- --quiet

# Python only fetches the dependencies that the system lacks. CMake does not use it.
build/%/prefix: $(VENV)/.build-tools CMakeLists.txt $(shell find cmake cpp -type f)
	$(CMAKE) -G Ninja -S . -B build/$*/library --log-level=WARNING -DCMAKE_BUILD_TYPE=None \
	  -DCMAKE_CXX_FLAGS="$(FLAGS_$*)" \
	  -DUNSHEAR_PACKAGES="$$($(BIN)/python -c 'import site; print(site.getsitepackages()[0])')"
	$(CMAKE) --build build/$*/library -- --quiet
	$(CMAKE) --install build/$*/library --prefix $@ > /dev/null
	@touch $@

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# The build requirements go into the environment too, so that a rebuild compiles only what changed.
$(VENV)/.build-tools: pyproject.toml cmake/requirements.py | $(BIN)/python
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
