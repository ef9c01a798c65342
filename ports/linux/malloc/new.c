// C++'s operators new and delete, under the names that the linker knows them by. Without these,
// each would take two more jumps, through the C++ library to malloc() and free(). The other kinds
// still do.

#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdlib.h>

#include "ports/linux/classes.h"

#define NEW_NAME         "_Znwm"
#define ALIGNED_NEW_NAME "_ZnwmSt11align_val_t"

HOST_EXPORTED void *operator_new(size_t size) __asm__(NEW_NAME);
HOST_EXPORTED void *operator_new_aligned(size_t size, size_t alignment) __asm__(ALIGNED_NEW_NAME);
HOST_EXPORTED void *operator_new_array(size_t size) __asm__("_Znam");
HOST_EXPORTED void operator_delete(void *block) __asm__("_ZdlPv");
HOST_EXPORTED void operator_delete_array(void *block) __asm__("_ZdaPv");
HOST_EXPORTED void operator_delete_array_sized(void *block, size_t size) __asm__("_ZdaPvm");

// A program may replace some operators and count on the others to call its own. These are the ones
// that the loader chose, and the same three of ours.
static void *(*const volatile chosen_new)(size_t) = operator_new;
static void (*const volatile chosen_delete)(void *) = operator_delete;
static void (*const volatile chosen_delete_array)(void *) = operator_delete_array;

static void *own_new(size_t size) __attribute__((alias(NEW_NAME)));
static void own_delete(void *block) __attribute__((alias("_ZdlPv")));
static void own_delete_array(void *block) __attribute__((alias("_ZdaPv")));

// The C++ library's own operator tries again, calls the program's new-handler, and throws. A
// plug-in may have loaded that library where RTLD_NEXT does not look.
static void *cxx_operator(const char *name)
{
    static const char *const libraries[] = {"libstdc++.so.6", "libc++abi.so.1"};
    void *their_new = dlsym(RTLD_NEXT, name);

    for (size_t i = 0; !their_new && i < sizeof(libraries) / sizeof(libraries[0]); i++) {
        void *library = dlopen(libraries[i], RTLD_LAZY | RTLD_NOLOAD);

        their_new = library ? dlsym(library, name) : NULL;
    }
    if (!their_new)
        slab_port_panic("operator new is out of memory, and finds no C++ library to throw with");
    return their_new;
}

static __attribute__((noinline)) void *new_slow(size_t size, struct hart_cache *local)
{
    void *block = classes_alloc_slow(size, local);

    return block ? block : ((typeof(&operator_new))cxx_operator(NEW_NAME))(size);
}

static slab_always_inline void delete_as_chosen(void *block)
{
    if (slab_likely(chosen_delete == own_delete))
        classes_free(block);
    else
        chosen_delete(block);
}

void *operator_new(size_t size)
{
    return classes_alloc(size, new_slow);
}

void *operator_new_array(size_t size)
{
    return slab_likely(chosen_new == own_new) ? classes_alloc(size, new_slow) : chosen_new(size);
}

// The C++ library rounds the size up, and would wrap round from near SIZE_MAX.
void *operator_new_aligned(size_t size, size_t alignment)
{
    void *block = aligned_alloc(alignment, size);

    if (block)
        return block;
    return ((typeof(&operator_new_aligned))cxx_operator(ALIGNED_NEW_NAME))(
        slab_min(size, PTRDIFF_MAX), alignment);
}

void operator_delete(void *block)
{
    classes_free(block);
}

void operator_delete_array(void *block)
{
    delete_as_chosen(block);
}

// A sized delete does the same, and has no use for its size.
HOST_EXPORTED void operator_delete_sized(void *) __asm__("_ZdlPvm")
    __attribute__((alias("_ZdaPv")));

void operator_delete_array_sized(void *block, size_t size)
{
    (void)size;
    if (slab_likely(chosen_delete_array == own_delete_array))
        delete_as_chosen(block);
    else
        chosen_delete_array(block);
}
