# make test installs TEST_PACKAGES, builds TEST_PROGRAMS and makes each target in TEST_SUITES.
# Other files in mk/ append to the three.
TEST_PACKAGES += build run test

# Tests may change folder, so they get an absolute path.
ifeq ($(VECTORS),)
unexport VECTORS
else
override VECTORS := $(if $(filter /%,$(firstword $(VECTORS))),,$(CURDIR)/)$(VECTORS)
export VECTORS
endif

.PHONY: test test-programs

# Sub-makes do the work, since this one may have started before there was a compiler. Suites
# take turns, because each uses every processor.
test:
	@test -z "$$VECTORS" || test -d "$$VECTORS" || \
	    { echo "sealwax: VECTORS is not a folder: $$VECTORS" >&2; exit 1; }
	@scripts/install-packages $(TEST_PACKAGES)
	@$(MAKE) $(PARALLEL) test-programs
	@failed=; for suite in $(TEST_SUITES); do $(MAKE) $$suite || failed="$$failed $$suite"; done; \
	    test -n "$$VECTORS" || \
	        echo "Skipped the tests of published vectors. To run them: make test VECTORS=FOLDER"; \
	    test -z "$$failed" || { echo "Failed:$$failed" >&2; exit 1; }
	@echo "All suites passed."

test-programs: all $$(TEST_PROGRAMS)
	@:
