// What the slabbug system call takes and gives.
#pragma once

enum slabbug_kind {
    SLABBUG_OVERFLOW,
    SLABBUG_UNDERFLOW,
    SLABBUG_USE_AFTER_FREE,
    SLABBUG_DOUBLE_FREE,
    SLABBUG_REMOTE_DOUBLE_FREE,
    SLABBUG_WRONG_CACHE,
    SLABBUG_INNER_POINTER,
    SLABBUG_STRAY_POINTER,
    SLABBUG_LEAK,
    SLABBUG_BROKEN_LINK, // panics, so it needs the boot argument slabbug_panic=1
    SLABBUG_KINDS,
};

// Beside 0, and -1 for an unknown kind or a lack of memory.
#define SLABBUG_NEEDS_TWO_HARTS (-2)
#define SLABBUG_NEEDS_CONSENT   (-3)
