// Empty, but xv6's init includes it. This kernel's spinlocks are in lib/spinlock.h.
#pragma once
