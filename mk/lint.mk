# make lint. A file that passes leaves a mark under $(LINT), and is checked again only when it,
# a header that it includes or the linter's settings change. Other files append to LINT_CHECKS.
LINT := $(BUILD)/lint
LINT_FOLDERS := $(wildcard core keys daemon client tests scripts .ci)

# Expanded only when linting, so that other targets do not pay for the search.
lint_files = $(sort $(shell find $(LINT_FOLDERS) -name node_modules -prune -o -name '$(1)' -print))
shell_scripts = $(sort $(shell grep -rlIE --exclude-dir=node_modules '^.!/.*[/ ](ba)?sh$$' \
    --exclude='*.py' --exclude='*.[ch]' $(LINT_FOLDERS)))
TIDY_FLAGS = $(ALL_CPPFLAGS) -std=c11 $(call vector_flags,$<)
# The analyser's allowance for each function; this is its own default. Each of Criterion's
# expectations doubles the paths, so it would spend that in full on every test.
TIDY_NODES ?= 225000
TIDY_DEPTH = -Xclang -analyzer-config -Xclang \
    max-nodes=$(if $(filter tests/unit/%,$<),10000,$(TIDY_NODES))

LINT_CHECKS += lint-format lint-includes lint-python lint-shell lint-tidy
CI_PACKAGES += lint
CI_STAGES += lint

.PHONY: lint lint-format lint-includes lint-python lint-shell lint-tidy

lint:
	@scripts/install-packages $(TEST_PACKAGES) lint
	@$(MAKE) -s -k -Otarget $(PARALLEL) $(LINT_CHECKS)

lint-includes:
	@scripts/check-includes

ifneq ($(filter lint-%,$(MAKECMDGOALS)),)
lint-format: $(LINT)/format
lint-tidy: $(patsubst %,$(LINT)/%.tidy,$(call sources,$(LINT_FOLDERS)))
lint-python: $(LINT)/python
lint-shell: $(LINT)/shell

$(LINT)/format: $(call lint_files,*.[ch]) .clang-format
	@clang-format --dry-run --Werror $(filter %.c %.h,$^)
	@mkdir -p $(@D) && touch $@

$(LINT)/%.tidy: % .clang-tidy
	@mkdir -p $(@D)
	@$(CC) $(TIDY_FLAGS) -MM -MP -MT $@ -MF $@.d $<
	@clang-tidy --quiet $< -- $(TIDY_FLAGS) $(TIDY_DEPTH) -fno-caret-diagnostics
	@touch $@

$(LINT)/python: $(call lint_files,*.py) .flake8
	@flake8 $(filter %.py,$^)
	@mkdir -p $(@D) && touch $@

$(LINT)/shell: $(shell_scripts)
	@shellcheck $^
	@mkdir -p $(@D) && touch $@

-include $(shell find $(LINT) -name '*.d' 2>/dev/null)
endif
