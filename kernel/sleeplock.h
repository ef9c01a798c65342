// Empty, but xv6's init includes it. This kernel's sleeping locks are in proc/mutex.h.
#pragma once
