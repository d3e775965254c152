# Included by the Makefile: tests, benchmarks, fuzzers and linters.

UNIT_OBJECTS := $(call objects,tests/unit.c $(call sources,tests/core tests/manifolds tests/api tests/server tests/zoo))
BENCH_PROGRAMS := $(patsubst tests/bench/%.c,$(BUILD)/bench/%,$(wildcard tests/bench/*.c))
FUZZ_TARGETS := json manifold npy table archive sheet surrogate
FUZZ_SECONDS ?= 60
SERVICE_TESTS ?= tests/service

# Every allocation of the project's own goes through tests/core/allocation.c, which can count them and make one fail.
WRAPPED := -Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc

# ThreadSanitizer cannot place its shadow memory under the wide address randomisation of recent kernels.
RUN := $(if $(filter thread,$(SANITIZE)),setarch -R)
PYTEST = TANGENTD_BUILD=$(abspath $(BUILD)) TANGENTD_SANITIZE=$(SANITIZE) $(RUN) $(PYTHON) -m pytest -q -p no:cacheprovider

.PHONY: test test-unit test-service bench lint format fuzz

$(BUILD)/unit_tests: $(UNIT_OBJECTS) $(call objects,tests/fuzz/targets.c) $(filter-out %/main.c.o,$(SERVER_OBJECTS)) $(LIBRARY_OBJECTS)
	@echo "LINK $@"
	@$(LINK) $(WRAPPED) $^ $(SERVER_LIBS) $(shell pkg-config --libs check) -o $@

$(BENCH_PROGRAMS): $(BUILD)/bench/%: $(BUILD)/objects/tests/bench/%.c.o $(call objects,tests/zoo/zoo.c tests/zoo/functions.c tests/manifolds/specimen.c) $(LIBRARY_OBJECTS)
	@mkdir -p $(@D)
	@echo "LINK $@"
	@$(LINK) $^ $(SERVER_LIBS) -o $@

test:
	@sh scripts/setup.sh build test
	@$(MAKE) --no-print-directory $(JOBS) all $(BUILD)/unit_tests
	@$(MAKE) --no-print-directory $(JOBS) --output-sync=target test-unit test-service

test-unit: $(BUILD)/unit_tests
	$(RUN) $(BUILD)/unit_tests

test-service: all
	$(PYTEST) -n 2 $(SERVICE_TESTS) $(PYTEST_ARGS)

bench:
	@sh scripts/setup.sh build test bench
	@$(MAKE) --no-print-directory $(JOBS) all $(BENCH_PROGRAMS)
	TANGENTD_BUILD=$(abspath $(BUILD)) OPENBLAS_NUM_THREADS=1 $(PYTHON) -m tests.bench $(BENCH)

lint:
	@sh scripts/setup.sh build test lint
	@sh scripts/lint.sh $(INCLUDES)

format:
	clang-format -i $$(git ls-files --cached --others --exclude-standard '*.c' '*.h' '*.cpp')

fuzz:
	@sh scripts/setup.sh build fuzz
	@$(MAKE) --no-print-directory $(JOBS) BUILD=build/fuzz CC=clang CXX=clang++ CFLAGS='-O1 -g -fsanitize=fuzzer-no-link' SANITIZE=address build/fuzz/fuzzer
	@sh tests/fuzz/run.sh build/fuzz $(FUZZ_SECONDS) $(FUZZ_TARGETS)

$(BUILD)/fuzzer: $(call objects,tests/fuzz/fuzzer.c tests/fuzz/targets.c) $(LIBRARY_OBJECTS)
	$(LINK) -fsanitize=fuzzer $^ $(READER_LIBS) $(LIBRARY_LIBS) -o $@
