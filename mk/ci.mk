# What .ci/run does after make test. A file in mk/ adds a stage by appending a target to
# CI_STAGES, and the package groups that it needs to CI_PACKAGES. Stages run side by side and
# share make's job slots, so one that builds with other flags must use a BUILD of its own.
.PHONY: ci-packages ci-stages

ci-packages:
	@scripts/install-packages $(TEST_PACKAGES) $(CI_PACKAGES)

# The longest start first, so that no processor is left idle at the end.
CI_LONGEST := test-sanitized test-deb test-cluster

ci-stages: $$(addprefix ci-stage-,$(CI_LONGEST) $$(filter-out $(CI_LONGEST),$$(CI_STAGES)))

ci-stage-%: FORCE
	@.ci/stage $* $(MAKE) $*
