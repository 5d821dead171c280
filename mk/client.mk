# The command line client and the PKCS#11 module.
CLIENT_LIBS := -lcurl -ljansson $(CORE_LIBS)
CLIENT_SHARED := $(call objects,client/lib) $(CORE_ARCHIVE)

INSTALL_PROGRAMS += $(BUILD)/sealwax

all: $(BUILD)/sealwax

$(BUILD)/sealwax: $(call objects,client/cli) $(CLIENT_SHARED)
	@echo "LD $@"
	@$(CC) $(ALL_LDFLAGS) -o $@ $^ $(CLIENT_LIBS)
