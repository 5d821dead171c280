/* Files built into the program. */
#pragma once

#include "core/base/bytes.h"

/*
 * Defines `struct bytes name(void)` for the file at `path`, from the project's root. Use it only in
 * files named *assets.c, which the Makefile rebuilds when such a file changes.
 */
#define EMBED(name, path)                                                                          \
    __asm__(".pushsection .rodata\n" #name "_start: .incbin \"" path "\"\n" #name                  \
            "_end:\n.popsection\n");                                                               \
    extern const uint8_t name##_start[] __attribute__((visibility("hidden")));                     \
    extern const uint8_t name##_end[] __attribute__((visibility("hidden")));                       \
    struct bytes name(void)                                                                        \
    {                                                                                              \
        return bytes_of(name##_start, (uintptr_t)name##_end - (uintptr_t)name##_start);            \
    }
