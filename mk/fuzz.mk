# libFuzzer, with ASan and UBSan. Each file in tests/fuzz/targets is a program. For a long run:
#   make fuzz FUZZ_SECONDS=600 FUZZ_TARGETS='key_files requests'
FUZZ_SECONDS ?= 2
FUZZ_TARGETS ?= $(basename $(notdir $(wildcard tests/fuzz/targets/*.c)))
FUZZ := $(BUILD)/fuzz

CI_PACKAGES += checkers
CI_STAGES += fuzz

.PHONY: fuzz

fuzz:
	@scripts/install-packages $(TEST_PACKAGES) checkers
	@$(MAKE) $(PARALLEL) $(FUZZ)/seeds
	@$(MAKE) $(PARALLEL) BUILD=$(FUZZ) CC=clang SANITIZE=fuzzer-no-link,address,undefined \
	    CFLAGS='-O1 -gline-tables-only' CORE_OBJECTS='$(call core_objects_in,$(FUZZ))' \
	    $(FUZZ_TARGETS:%=$(FUZZ)/fuzzer-%)
	@$(MAKE) -k $(PARALLEL) $(FUZZ_TARGETS:%=run-fuzzer-%)

$(FUZZ)/seeds: tests/fuzz/seeds.py $(BUILD)/sealwaxd
	@rm -rf $@ $@.new
	@SEALWAXD=$(abspath $(BUILD)/sealwaxd) PYTHONPATH=tests/e2e $(PYTHON) -B $< $@.new
	@mv $@.new $@

# The corpus grows from run to run. An input that fails is saved beside the log.
run-fuzzer-%: FORCE
	@mkdir -p $(FUZZ)/corpus/$*
	@UBSAN_OPTIONS=print_stacktrace=1 $(FUZZ)/fuzzer-$* -max_total_time=$(FUZZ_SECONDS) \
	    $(FUZZ_FLAGS) -max_len=8192 -timeout=120 -artifact_prefix=$(FUZZ)/$*- \
	    $(FUZZ)/corpus/$* $(FUZZ)/seeds/$* \
	    >$(FUZZ)/$*.log 2>&1 || { tail -n 80 $(FUZZ)/$*.log; exit 1; }
	@echo "$*: $$(grep DONE $(FUZZ)/$*.log)"

# Its threads free memory after an input has ended, so leaks are sought only at the exit.
run-fuzzer-requests: FUZZ_FLAGS := -detect_leaks=0

$(BUILD)/fuzzer-requests: FUZZ_WRAPPED := self_test_run
$(BUILD)/fuzzer-stored: FUZZ_WRAPPED := store_unseal
$(BUILD)/fuzzer-key_files: FUZZ_WRAPPED := container_read

$(BUILD)/libfuzzed.a: $(CORE_OBJECTS) $(KEYS_OBJECTS) $(DAEMON_OBJECTS)

.SECONDARY: $(call objects,tests/fuzz)
$(BUILD)/fuzzer-%: $(BUILD)/obj/tests/fuzz/targets/%.o $(BUILD)/obj/tests/fuzz/fuzz.o \
    $(BUILD)/libfuzzed.a
	@echo "LD $@"
	@$(CC) $(ALL_LDFLAGS) -fsanitize=fuzzer $(FUZZ_WRAPPED:%=-Wl,--wrap=%) -o $@ $^ $(DAEMON_LIBS)
