# Criterion unit tests: one program for each layer, so that the core's needs only the core's
# libraries. Run some with, for example: build/unit-core --filter 'rsa*/*'
UNIT_PROGRAMS := $(BUILD)/unit-core $(BUILD)/unit-keys $(BUILD)/unit-daemon
UNIT_SUPPORT := $(call objects,tests/unit/support)

# Criterion's macros do not pass the strictest warnings.
$(BUILD)/obj/tests/unit/%.o: WARNINGS := -Wall -Wextra -Wshadow

$(BUILD)/unit-core: $(call objects,tests/unit/core) $(UNIT_SUPPORT) $(CORE_ARCHIVE)
	@echo "LD $@"
	@$(CC) $(ALL_LDFLAGS) -o $@ $^ -lcriterion $(CORE_LIBS)

$(BUILD)/unit-keys: $(call objects,tests/unit/keys) $(UNIT_SUPPORT) $(KEYS_ARCHIVE) $(CORE_ARCHIVE)
	@echo "LD $@"
	@$(CC) $(ALL_LDFLAGS) -o $@ $^ -lcriterion -lcrypto $(KEYS_LIBS)

$(BUILD)/unit-daemon: $(call objects,tests/unit/daemon) $(UNIT_SUPPORT) $(DAEMON_ARCHIVE) \
    $(KEYS_ARCHIVE) $(CORE_ARCHIVE)
	@echo "LD $@"
	@$(CC) $(ALL_LDFLAGS) -o $@ $^ -lcriterion $(DAEMON_LIBS)

TEST_PROGRAMS += $(UNIT_PROGRAMS)
TEST_SUITES += test-unit

.PHONY: test-unit
test-unit: $(UNIT_PROGRAMS)
	@scripts/run-unit-tests $^
