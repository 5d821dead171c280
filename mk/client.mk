# The command line client and the PKCS#11 module.
CLIENT_LIBS := -lcurl -ljansson $(CORE_LIBS)
CLIENT_SHARED := $(call objects,client/lib) $(CORE_ARCHIVE)
PKCS11_MODULE := $(BUILD)/libsealwax-pkcs11.so
PKCS11_EXPORTS := client/pkcs11/exports.map

INSTALL_PROGRAMS += $(BUILD)/sealwax
INSTALL_MODULES += $(PKCS11_MODULE)

all: $(BUILD)/sealwax $(PKCS11_MODULE)

$(BUILD)/sealwax: $(call objects,client/cli) $(CLIENT_SHARED)
	@echo "LD $@"
	@$(CC) $(ALL_LDFLAGS) -o $@ $^ $(CLIENT_LIBS)

# -Bsymbolic: the list of functions must name ours, even beside another module's C_Sign.
# nodelete: libcurl's threads and the handlers for fork outlive a dlclose.
$(PKCS11_MODULE): $(call objects,client/pkcs11) $(CLIENT_SHARED) $(PKCS11_EXPORTS)
	@echo "LD $@"
	@$(CC) $(filter-out -pie,$(ALL_LDFLAGS)) -shared -Wl,-Bsymbolic,-z,nodelete \
	    $(if $(SANITIZE),,-Wl,-z,defs) -Wl,--version-script=$(PKCS11_EXPORTS) \
	    -o $@ $(filter-out $(PKCS11_EXPORTS),$^) $(CLIENT_LIBS)

# The end-to-end tests take the client, the module and its driver from this folder.
export CLIENT_BUILD := $(abspath $(BUILD))
TEST_PROGRAMS += $(BUILD)/pkcs11-driver
test-e2e: $(BUILD)/pkcs11-driver

$(BUILD)/pkcs11-driver: $(call objects,tests/pkcs11) $(CORE_ARCHIVE)
	@echo "LD $@"
	@$(CC) $(ALL_LDFLAGS) -o $@ $^

# Programs that we did not build cannot load a sanitized module, so they have a stage of their own.
CI_PACKAGES += pkcs11
CI_STAGES += test-pkcs11-tools

.PHONY: test-pkcs11-tools
test-pkcs11-tools: all
	@scripts/install-packages $(TEST_PACKAGES) pkcs11
	@export PYTHONPATH=tests/e2e; $(PYTEST) tests/pkcs11
