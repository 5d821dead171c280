# Tests on processors that qemu-user emulates. They need an x86-64 Debian machine.
AARCH64_BUILD := $(BUILD)/aarch64
AARCH64_ROOT := $(AARCH64_BUILD)/root
AARCH64_LIBS := $(AARCH64_ROOT)/usr/lib/aarch64-linux-gnu
AARCH64_INCLUDES := $(AARCH64_ROOT)/usr/include $(AARCH64_ROOT)/usr/include/aarch64-linux-gnu

ifeq ($(shell uname -m),x86_64)
CI_PACKAGES += cross
CI_STAGES += test-aarch64 test-baseline
endif

.PHONY: test-aarch64 test-baseline

# The core's tests on aarch64. With tests/cross on the include path, they get its stand-in for
# Criterion.
test-aarch64: $(AARCH64_ROOT)/unpacked
	@scripts/install-packages cross
	@$(MAKE) $(PARALLEL) BUILD=$(AARCH64_BUILD) CC=aarch64-linux-gnu-gcc AR=aarch64-linux-gnu-ar \
	    CPPFLAGS='-Itests/cross $(addprefix -isystem ,$(AARCH64_INCLUDES))' CFLAGS= \
	    LDFLAGS=-L$(AARCH64_LIBS) $(AARCH64_BUILD)/cross-core
	@qemu-aarch64 -cpu cortex-a72 -L /usr/aarch64-linux-gnu -E LD_LIBRARY_PATH=$(AARCH64_LIBS) \
	    $(AARCH64_BUILD)/cross-core

$(AARCH64_ROOT)/unpacked: tests/cross/arm64.list
	@scripts/unpack-packages arm64 $(@D) $$(sed 's/#.*//' $<)
	@touch $@

$(BUILD)/cross-core: $(call objects,tests/cross tests/unit/core tests/unit/support) $(CORE_ARCHIVE)
	@echo "LD $@"
	@$(CC) $(ALL_LDFLAGS) -o $@ $^ $(CORE_LIBS)

# The ordinary binary on an x86-64 processor with no AVX of any kind.
test-baseline: all
	@scripts/install-packages $(TEST_PACKAGES) cross
	@export PYTHONPATH=tests/e2e; $(PYTEST) tests/cross
