# Builds the programs. Everything else is in mk/; docs/development.md lists the targets.
VERSION := 0.1.0

# Each flavour of the build has its own folder: make BUILD=build/asan SANITIZE=address,undefined
BUILD ?= build
SANITIZE ?=
WERROR ?=
# 0 leaves out libpq, and with it --store.
POSTGRES ?= 1
CFLAGS ?= -g

MACHINE := $(shell $(CC) -dumpmachine 2>/dev/null)
X86_64 := $(findstring x86_64,$(MACHINE))
AARCH64 := $(findstring aarch64,$(MACHINE))

WARNINGS := -Wall -Wextra -Wshadow -Wconversion -Wformat=2 -Wstrict-prototypes \
    -Wmissing-prototypes -Wvla -Wundef -Wwrite-strings -Wimplicit-fallthrough
# A packager's own level of fortification stands. It hides accesses from the sanitizers.
FORTIFY := $(if $(findstring _FORTIFY_SOURCE,$(CPPFLAGS) $(CFLAGS)),, \
    -U_FORTIFY_SOURCE $(if $(SANITIZE),,-D_FORTIFY_SOURCE=2))
HARDENING := -fPIC -fvisibility=hidden -fstack-protector-strong -fstack-clash-protection \
    $(if $(X86_64),-fcf-protection,$(if $(AARCH64),-mbranch-protection=standard)) $(FORTIFY)
SANITIZER_FLAGS := $(if $(SANITIZE),-fsanitize=$(SANITIZE) -fno-sanitize-recover=all \
    -fno-omit-frame-pointer)
IFMA_FLAGS := -mavx512f -mavx512vl -mavx512dq -mavx512bw -mavx512ifma

# The caller's flags add to ours and come last. Fortification needs the optimiser.
ALL_CPPFLAGS = -I. -D_GNU_SOURCE -DSEALWAX_VERSION='"$(VERSION)"' \
    $(if $(SANITIZE),-DSEALWAX_SANITIZED) $(CPPFLAGS)
ALL_CFLAGS = -std=c11 -O2 -pthread $(WARNINGS) $(if $(WERROR),-Werror) $(HARDENING) \
    $(SANITIZER_FLAGS) $(CFLAGS)
ALL_LDFLAGS = -pthread -pie -Wl,-z,relro,-z,now,-z,noexecstack,--as-needed $(SANITIZER_FLAGS) \
    $(CFLAGS) $(LDFLAGS)

CORE_LIBS := -lnettle -lgmp -lsodium
WITH_POSTGRES := $(filter-out 0,$(POSTGRES))
KEYS_LIBS := $(if $(WITH_POSTGRES),-lpq) -lsqlite3 -ljansson $(CORE_LIBS)
DAEMON_LIBS := -lmicrohttpd -lgnutls -lz $(KEYS_LIBS)

# Vector code lives in folders named ifma/, which only x86-64 builds.
sources = $(sort $(shell find $(1) -name '*.c' $(if $(X86_64),,-not -path '*/ifma/*') 2>/dev/null))
vector_flags = $(if $(findstring /ifma/,$(1)),$(IFMA_FLAGS))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(call sources,$(1)))
vector_objects = $(foreach file,$(call objects,$(1)),$(if $(call vector_flags,$(file)),$(file)))
portable_objects = $(filter-out $(call vector_objects,$(1)),$(call objects,$(1)))

CORE_OBJECTS := $(call objects,core)
KEYS_OBJECTS := $(filter-out $(call objects,keys/store/postgres$(if $(WITH_POSTGRES),_absent.c)), \
    $(call objects,keys))
DAEMON_MAIN := $(BUILD)/obj/daemon/main.o
DAEMON_OBJECTS := $(filter-out $(DAEMON_MAIN),$(call objects,daemon))

# Slow to instrument. Builds that look for races or for faults in parsers take it ready-made.
ARITHMETIC_OBJECTS := $(call vector_objects,core) \
    $(call objects,core/bignum/radix61.c core/ec/kernels.c)
# For CORE_OBJECTS in such a build, whose folder is the argument.
core_objects_in = $(ARITHMETIC_OBJECTS) \
    $(patsubst $(BUILD)/%,$(1)/%,$(filter-out $(ARITHMETIC_OBJECTS),$(CORE_OBJECTS)))

CORE_ARCHIVE := $(BUILD)/libcore.a
KEYS_ARCHIVE := $(BUILD)/libkeys.a
DAEMON_ARCHIVE := $(BUILD)/libdaemon.a

# The daemon that `make run` starts and the end-to-end tests drive.
SEALWAXD ?= $(BUILD)/sealwaxd

# For a sub-make: every processor, unless the caller chose a number of jobs.
PARALLEL = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))
MAKEFLAGS += --no-print-directory

.PHONY: all clean FORCE
.DELETE_ON_ERROR:
# Lets a rule name, as $$(LIST), a list that a later file in mk/ appends to.
.SECONDEXPANSION:

all: $(BUILD)/sealwaxd

# READY_MADE: objects of another build, which then stand in for those in the archives.
$(BUILD)/sealwaxd: $(DAEMON_MAIN) $(READY_MADE) $(DAEMON_ARCHIVE) $(KEYS_ARCHIVE) $(CORE_ARCHIVE)
	@echo "LD $@"
	@$(CC) $(ALL_LDFLAGS) -o $@ $^ $(DAEMON_LIBS)

$(CORE_ARCHIVE): $(CORE_OBJECTS)
$(KEYS_ARCHIVE): $(KEYS_OBJECTS)
$(DAEMON_ARCHIVE): $(DAEMON_OBJECTS)

# The assembler's .incbin embeds these files, and the compiler's dependency lists miss them.
$(filter %assets.o,$(DAEMON_OBJECTS)): $(shell find daemon -type f -not -name '*.[ch]' -not -name '.*')

$(BUILD)/%.a: $(BUILD)/sources.stamp
	@rm -f $@
	@$(AR) qcs $@ $(filter %.o,$^)

$(BUILD)/obj/%.o: %.c $(BUILD)/flags.stamp
	@mkdir -p $(@D)
	@echo "CC $<"
	@$(CC) $(ALL_CPPFLAGS) $(ALL_CFLAGS) $(call vector_flags,$<) -MMD -MP -c -o $@ $<

clean:
	rm -rf $(BUILD)

include $(sort $(wildcard mk/*.mk))

# A stamp holds a text and is rewritten only when that changes: other flags then rebuild the
# objects, and a deleted source leaves its archive.
STAMP_flags := $(strip $(CC) $(ALL_CPPFLAGS) $(ALL_CFLAGS) $(IFMA_FLAGS) $(ALL_LDFLAGS))
STAMP_sources := POSTGRES=$(POSTGRES) $(call sources,core keys daemon client tests/unit)
ifneq ($(STAMP_flags),$(strip $(file <$(BUILD)/flags.stamp)))
$(BUILD)/flags.stamp: FORCE
endif
ifneq ($(STAMP_sources),$(strip $(file <$(BUILD)/sources.stamp)))
$(BUILD)/sources.stamp: FORCE
endif
$(BUILD)/flags.stamp $(BUILD)/sources.stamp: $(BUILD)/%.stamp:
	@mkdir -p $(@D)
	@printf '%s\n' '$(subst ','\'',$(STAMP_$*))' >$@

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
