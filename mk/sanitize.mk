# All of make test under AddressSanitizer, LeakSanitizer and UndefinedBehaviorSanitizer.
CI_STAGES += test-sanitized

# At -O2 the instrumented kernels take ten times as long to compile. The unit tests run those;
# the daemon has the ordinary ones, or the self-test would slow each of its hundreds of starts.
.PHONY: test-sanitized
test-sanitized:
	@scripts/install-packages $(TEST_PACKAGES)
	@$(MAKE) $(PARALLEL) $(ARITHMETIC_OBJECTS)
	@UBSAN_OPTIONS=print_stacktrace=1 $(MAKE) test SANITIZE=address,undefined CFLAGS='-O1 -g1' \
	    BUILD=$(BUILD)/asan SEALWAXD=$(BUILD)/asan/sealwaxd READY_MADE='$(ARITHMETIC_OBJECTS)'
