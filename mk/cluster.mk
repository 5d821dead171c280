# Several daemons over a PostgreSQL that the tests start and stop.
CI_PACKAGES += cluster
CI_STAGES += test-cluster

# The end-to-end tests that concern the store. For all of them: make test-cluster STORE_TESTS=tests/e2e
STORE_TESTS ?= $(addprefix tests/e2e/,test_store.py test_formats.py test_keys.py test_tokens.py \
    test_maintenance.py::test_backup_and_restore \
    test_maintenance.py::test_a_backup_amid_writes_is_of_one_moment \
    test_maintenance.py::test_a_first_start_under_a_passphrase)
WITHOUT_LIBPQ := $(BUILD)/without-libpq

.PHONY: test-cluster test-cluster-programs

test-cluster:
	@scripts/install-packages $(TEST_PACKAGES) cluster
	@$(MAKE) $(PARALLEL) test-cluster-programs
	@export PYTHONPATH=tests/e2e SEALWAX_TEST_STORE=postgres BUILD='$(abspath $(BUILD))'; \
	    $(PYTEST) $(PYTEST_FLAGS) tests/cluster $(STORE_TESTS)

# POSTGRES=0 changes no flag, so that build starts from a copy of this one's objects.
test-cluster-programs: all $(BUILD)/unit-keys
	@rm -rf $(WITHOUT_LIBPQ) && mkdir -p $(WITHOUT_LIBPQ)/obj
	@cp -a $(BUILD)/flags.stamp $(WITHOUT_LIBPQ)
	@cp -a $(addprefix $(BUILD)/obj/,core keys daemon) $(WITHOUT_LIBPQ)/obj
	@$(MAKE) BUILD=$(WITHOUT_LIBPQ) POSTGRES=0 $(WITHOUT_LIBPQ)/sealwaxd
