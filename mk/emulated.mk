# The ifma back end with its instructions in plain C, for tests on a processor that lacks them.
# Only the vector code and core/backend.c are compiled again; the rest is the ordinary build's.
EMULATED := $(BUILD)/emulated

EMULATED_PROCESSOR := -DSEALWAX_EMULATED -include tests/emulated/processor.h
# In place of IFMA_FLAGS. To the kernels, SEALWAX_SANITIZED means that loops are not unrolled.
EMULATED_VECTORS := -Itests/emulated -DSEALWAX_SANITIZED -Wno-psabi

ifneq ($(X86_64),)
CI_STAGES += $(if $(HAS_IFMA),,test-emulated)
endif

.PHONY: test-emulated test-emulated-e2e

test-emulated:
	@scripts/install-packages $(TEST_PACKAGES)
	@$(MAKE) $(PARALLEL) $(EMULATED)/unit-core $(EMULATED)/unit-keys
	@tests/emulated/run $(EMULATED)/unit-core $(EMULATED)/unit-keys

test-emulated-e2e:
	@scripts/install-packages $(TEST_PACKAGES)
	@$(MAKE) $(PARALLEL) $(EMULATED)/sealwaxd
	@PYTHONPATH=tests/e2e:tests/emulated $(MAKE) test-e2e SEALWAXD=$(EMULATED)/sealwaxd \
	    PYTEST_FLAGS="-p pretend_ifma -k ifma $(PYTEST_FLAGS)"

emulated = $(patsubst $(BUILD)/%,$(EMULATED)/%,$(1))
# Linked before CORE_ARCHIVE, these stand in for the objects in it.
EMULATED_CORE := $(call emulated,$(call vector_objects,core) \
    $(call objects,core/backend.c tests/emulated/intrinsics.c))
EMULATED_UNIT := $(EMULATED_CORE) $(call emulated,$(call objects,tests/emulated/witness.c)) \
    $(call objects,tests/unit/support)
WITNESSED := -Wl,--wrap=_mm512_srai_epi64,--wrap=_mm512_mul_epi32

$(EMULATED)/obj/tests/unit/%.o $(EMULATED)/obj/%/witness.o: WARNINGS := -Wall -Wextra -Wshadow

$(EMULATED)/obj/%.o: %.c $(BUILD)/flags.stamp mk/emulated.mk
	@mkdir -p $(@D)
	@echo "CC $< (emulated)"
	@$(CC) $(ALL_CPPFLAGS) $(ALL_CFLAGS) $(EMULATED_PROCESSOR) $(EMULATED_VECTORS) -MMD -MP -c -o $@ $<

$(EMULATED)/unit-core: $(call portable_objects,tests/unit/core) \
    $(call emulated,$(call vector_objects,tests/unit/core)) $(EMULATED_UNIT) $(CORE_ARCHIVE)
	@echo "LD $@"
	@$(CC) $(ALL_LDFLAGS) $(WITNESSED) -o $@ $^ -lcriterion $(CORE_LIBS)

$(EMULATED)/unit-keys: $(call objects,tests/unit/keys) $(EMULATED_UNIT) $(KEYS_ARCHIVE) \
    $(CORE_ARCHIVE)
	@echo "LD $@"
	@$(CC) $(ALL_LDFLAGS) $(WITNESSED) -o $@ $^ -lcriterion -lcrypto $(KEYS_LIBS)

$(EMULATED)/sealwaxd: $(DAEMON_MAIN) $(EMULATED_CORE) $(DAEMON_ARCHIVE) $(KEYS_ARCHIVE) \
    $(CORE_ARCHIVE)
	@echo "LD $@"
	@$(CC) $(ALL_LDFLAGS) -o $@ $^ $(DAEMON_LIBS)

-include $(shell find $(EMULATED)/obj -name '*.d' 2>/dev/null)
