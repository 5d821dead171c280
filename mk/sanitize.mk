# All of make test under AddressSanitizer, LeakSanitizer and UndefinedBehaviorSanitizer.
CI_STAGES += test-sanitized

# At -O2 the instrumented kernels take ten times as long to compile.
.PHONY: test-sanitized
test-sanitized:
	@UBSAN_OPTIONS=print_stacktrace=1 $(MAKE) test SANITIZE=address,undefined CFLAGS='-O1 -g1' \
	    BUILD=$(BUILD)/asan SEALWAXD=$(BUILD)/asan/sealwaxd
