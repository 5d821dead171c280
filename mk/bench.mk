# make bench: see docs/performance.md. Fewer and shorter runs, for example:
#   make bench BENCH_ROWS='core/rsa-2048/* idle' BENCH_ROUNDS=1
BENCH_ROWS ?= *
BENCH_SECONDS ?= 1
BENCH_ROUNDS ?= 5
BENCH_CHART ?= $(BUILD)/bench.svg

# Built with the tests, so that it cannot fall behind the code.
TEST_PROGRAMS += $(BUILD)/bench-core

$(BUILD)/bench-core: $(call objects,tests/bench) $(KEYS_ARCHIVE) $(CORE_ARCHIVE)
	@echo "LD $@"
	@$(CC) $(ALL_LDFLAGS) -o $@ $^ -lhogweed $(KEYS_LIBS)

# A sub-make builds, since this one may have started before there was a compiler.
.PHONY: bench
bench:
	@scripts/install-packages $(TEST_PACKAGES) bench
	@$(MAKE) -s $(PARALLEL) '$(SEALWAXD)' $(BUILD)/bench-core
	@set -f; SEALWAXD="$$(realpath '$(SEALWAXD)')" PYTHONPATH=tests/e2e $(PYTHON) -B \
	    tests/bench/bench.py --core $(BUILD)/bench-core --chart '$(BENCH_CHART)' \
	    --seconds '$(BENCH_SECONDS)' --rounds '$(BENCH_ROUNDS)' $(BENCH_ROWS)
