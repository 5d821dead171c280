/* Constant-time building blocks. A mask is all ones for true and all zeros for false. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/*
 * CT_SECRET and CT_PUBLIC tell a checking build which bytes may steer a branch or an address.
 * Every CT_PUBLIC carries a comment that says why the value is safe to reveal.
 */
#if defined(SEALWAX_CT_VALGRIND)
#include <valgrind/memcheck.h>
#define CT_SECRET(data, len) ((void)VALGRIND_MAKE_MEM_UNDEFINED(data, len))
#define CT_PUBLIC(data, len) ((void)VALGRIND_MAKE_MEM_DEFINED(data, len))
#elif defined(SEALWAX_CT_MSAN)
#include <sanitizer/msan_interface.h>
#define CT_SECRET(data, len) __msan_poison(data, len)
#define CT_PUBLIC(data, len) __msan_unpoison(data, len)
#else
#define CT_SECRET(data, len) ((void)(data), (void)(len))
#define CT_PUBLIC(data, len) ((void)(data), (void)(len))
#endif

/* Hides a value from the optimiser, which could otherwise turn a mask back into a branch. */
static inline uint64_t ct_opaque(uint64_t value)
{
#if !defined(SEALWAX_CT_MSAN) /* MemorySanitizer reports any secret operand of an asm statement */
    __asm__("" : "+r"(value));
#endif
    return value;
}

static inline uint64_t ct_mask_of_bit(uint64_t bit)
{
    return 0 - ct_opaque(bit & 1);
}

static inline uint64_t ct_is_zero(uint64_t value)
{
    return ct_mask_of_bit((~value & (value - 1)) >> 63);
}

static inline uint64_t ct_equal(uint64_t a, uint64_t b)
{
    return ct_is_zero(a ^ b);
}

static inline uint64_t ct_less(uint64_t a, uint64_t b)
{
    return ct_mask_of_bit(((~a & b) | ((~a | b) & (a - b))) >> 63);
}

static inline uint64_t ct_select(uint64_t mask, uint64_t if_true, uint64_t if_false)
{
    return (if_true & mask) | (if_false & ~mask);
}
