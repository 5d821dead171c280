# Constant time, checked with the secrets marked: see docs/development.md.
CT_KEYS := $(BUILD)/ct/keys
HAS_IFMA := $(shell grep -sqw avx512ifma /proc/cpuinfo && echo yes)

CI_PACKAGES += checkers
CI_STAGES += test-ct-gmp test-ct-ifma

.PHONY: test-ct test-ct-gmp test-ct-ifma ct-packages

test-ct: ct-packages
	@$(MAKE) -Otarget $(PARALLEL) test-ct-gmp test-ct-ifma

ct-packages:
	@scripts/install-packages build checkers

# The same compiler and optimisation as the daemon's. valgrind cannot run vector code, so that
# comes ready-made from the ordinary build.
test-ct-gmp: $(CT_KEYS)/made
	@$(MAKE) $(PARALLEL) BUILD=$(BUILD)/ct/valgrind CPPFLAGS=-DSEALWAX_CT_VALGRIND CFLAGS='-gdwarf-4 -g1' \
	    CT_VECTOR_OBJECTS='$(call vector_objects,core)' $(BUILD)/ct/valgrind/ct-check
	@valgrind --quiet --error-limit=no --leak-check=no $(BUILD)/ct/valgrind/ct-check $(CT_KEYS)

# Vector functions announce themselves, so that the program can tell which path ran.
test-ct-ifma: $(CT_KEYS)/made
ifeq ($(HAS_IFMA),yes)
	@$(MAKE) $(PARALLEL) BUILD=$(BUILD)/ct/msan CC=clang SANITIZE=memory \
	    CPPFLAGS=-DSEALWAX_CT_MSAN CFLAGS='-gline-tables-only -fsanitize-recover=memory' \
	    IFMA_FLAGS='$(IFMA_FLAGS) -finstrument-functions-after-inlining' $(BUILD)/ct/msan/ct-check
	@$(BUILD)/ct/msan/ct-check $(CT_KEYS)
else ifneq ($(X86_64),)
	@echo "This processor lacks AVX-512 IFMA, so its instructions are emulated."
	@$(MAKE) $(PARALLEL) BUILD=$(BUILD)/ct/emulated CC=clang SANITIZE=memory \
	    CPPFLAGS='-DSEALWAX_CT_MSAN $(EMULATED_PROCESSOR)' \
	    CFLAGS='-gline-tables-only -fsanitize-recover=memory' \
	    IFMA_FLAGS='$(EMULATED_VECTORS) -finstrument-functions-after-inlining' \
	    CT_EMULATION='tests/emulated/intrinsics.c tests/emulated/marks.c' \
	    $(BUILD)/ct/emulated/ct-check
	@$(BUILD)/ct/emulated/ct-check $(CT_KEYS)
else
	@echo "SKIPPED the constant-time check of ifma: only x86-64 builds that back end"
endif

$(CT_KEYS)/made: $(BUILD)/ct-make-keys
	@mkdir -p $(@D)
	@$< $(@D)
	@touch $@

$(BUILD)/ct-make-keys: $(call objects,tests/ct/make_keys.c tests/ct/key_files.c) $(KEYS_ARCHIVE) \
    $(CORE_ARCHIVE)
	@echo "LD $@"
	@$(CC) $(ALL_LDFLAGS) -o $@ $^ $(KEYS_LIBS)

CT_VECTOR_OBJECTS ?= $(call vector_objects,core)
CT_WRAPPED := sodium_memzero poly_reaches \
    $(addprefix __gmpn_,sec_tabselect add_n sub_n cnd_add_n cnd_sub_n) \
    $(if $(SANITIZE),__gmpn_copyi nettle_hmac_digest nettle_sha3_permute mldsa_ntt_ifma)

$(BUILD)/ct-check: $(filter-out %/make_keys.o,$(call objects,tests/ct)) $(CT_VECTOR_OBJECTS) \
    $(call objects,tests/unit/support/wrap.c $(CT_EMULATION)) \
    $(call portable_objects,core keys/formats keys/memory keys/types)
	@echo "LD $@"
	@$(CC) $(ALL_LDFLAGS) $(CT_WRAPPED:%=-Wl,--wrap=%) -o $@ $^ $(KEYS_LIBS)
