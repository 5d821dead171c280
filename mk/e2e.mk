# pytest against the real daemon. Run some with, for example: make test-e2e PYTEST_FLAGS='-k sign'
# Debian's modules belong to Debian's interpreter, whatever python3 comes first on the path.
PYTHON ?= /usr/bin/python3
PYTEST_FLAGS ?= -n $(shell nproc)
PYTEST = SEALWAXD="$$(realpath '$(SEALWAXD)')" $(PYTHON) -B -m pytest -q

TEST_SUITES += test-e2e

.PHONY: test-e2e
test-e2e: all
	@$(PYTEST) $(PYTEST_FLAGS) tests/e2e
