# Builds the programs. Tests, benchmarks and installation are in mk/.
VERSION := 0.1.0

# Each flavour of the build has its own folder: make BUILD=build/asan SANITIZE=address,undefined
BUILD ?= build
SANITIZE ?=
WERROR ?=
CFLAGS ?= -O2 -g

X86_64 := $(findstring x86_64,$(shell $(CC) -dumpmachine 2>/dev/null))

WARNINGS := -Wall -Wextra -Wshadow -Wconversion -Wformat=2 -Wstrict-prototypes \
    -Wmissing-prototypes -Wvla -Wundef -Wwrite-strings -Wimplicit-fallthrough
HARDENING := -fPIC -fvisibility=hidden -fstack-protector-strong -fstack-clash-protection \
    $(if $(X86_64),-fcf-protection) -U_FORTIFY_SOURCE $(if $(SANITIZE),,-D_FORTIFY_SOURCE=2)
SANITIZER_FLAGS := $(if $(SANITIZE),-fsanitize=$(SANITIZE) -fno-sanitize-recover=all \
    -fno-omit-frame-pointer)
IFMA_FLAGS := -mavx512f -mavx512vl -mavx512dq -mavx512bw -mavx512ifma

ALL_CPPFLAGS = -I. -D_GNU_SOURCE -DSEALWAX_VERSION='"$(VERSION)"' \
    $(if $(SANITIZE),-DSEALWAX_SANITIZED) $(CPPFLAGS)
ALL_CFLAGS = -std=c11 -pthread $(WARNINGS) $(if $(WERROR),-Werror) $(HARDENING) \
    $(SANITIZER_FLAGS) $(CFLAGS)
ALL_LDFLAGS = -pthread -pie -Wl,-z,relro,-z,now,-z,noexecstack,--as-needed $(SANITIZER_FLAGS) \
    $(LDFLAGS)

CORE_LIBS := -lnettle -lgmp -lsodium
KEYS_LIBS := -lsqlite3 -ljansson $(CORE_LIBS)
DAEMON_LIBS := -lmicrohttpd $(KEYS_LIBS)

# Vector code lives in folders named ifma/, which only x86-64 builds.
sources = $(sort $(shell find $(1) -name '*.c' $(if $(X86_64),,-not -path '*/ifma/*') 2>/dev/null))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(call sources,$(1)))

CORE_OBJECTS := $(call objects,core)
KEYS_OBJECTS := $(call objects,keys)
DAEMON_MAIN := $(BUILD)/obj/daemon/main.o
DAEMON_OBJECTS := $(filter-out $(DAEMON_MAIN),$(call objects,daemon))

CORE_ARCHIVE := $(BUILD)/libcore.a
KEYS_ARCHIVE := $(BUILD)/libkeys.a
DAEMON_ARCHIVE := $(BUILD)/libdaemon.a

.PHONY: all clean
.DELETE_ON_ERROR:

all: $(BUILD)/sealwaxd

$(BUILD)/sealwaxd: $(DAEMON_MAIN) $(DAEMON_ARCHIVE) $(KEYS_ARCHIVE) $(CORE_ARCHIVE)
	$(CC) $(ALL_LDFLAGS) -o $@ $^ $(DAEMON_LIBS)

$(CORE_ARCHIVE): $(CORE_OBJECTS)
$(KEYS_ARCHIVE): $(KEYS_OBJECTS)
$(DAEMON_ARCHIVE): $(DAEMON_OBJECTS)

$(BUILD)/%.a:
	@rm -f $@
	@$(AR) qcs $@ $^

$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	@echo "CC $<"
	@$(CC) $(ALL_CPPFLAGS) $(ALL_CFLAGS) $(if $(findstring /ifma/,$<),$(IFMA_FLAGS)) \
	    -MMD -MP -c -o $@ $<

clean:
	rm -rf $(BUILD)

include $(sort $(wildcard mk/*.mk))
-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
