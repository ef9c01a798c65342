# The allocator as host libraries: the kernel's own files, through the port in ports/linux/.

HOST_CC ?= cc
HOST_OBJCOPY ?= objcopy
VERSION := $(shell sed -n 's/^__version__ = "\(.*\)"/\1/p' tools/hartslab/__init__.py)

# The number goes up when a program that was built for the one before would break.
HOST_SONAME := libhartslab.so.1

# This one has the internals too, for the benchmark that inlines the fast path.
HOST_LIBRARY := $(BUILD)/host/libhartslab.a

HOST_STATIC := $(BUILD)/host/lib/libhartslab.a
HOST_SHARED := $(BUILD)/host/lib/$(HOST_SONAME).$(VERSION)
HOST_MALLOC := $(BUILD)/host/lib/libhartslab-malloc.so
HOST_SHIPPED := $(HOST_STATIC) $(HOST_SHARED) $(HOST_MALLOC)
HOST_EXPORTS := $(BUILD)/host/exports
HOST_PUBLIC := $(BUILD)/host/hartslab.o

HOST_PORT_SOURCES := $(wildcard ports/linux/*.c)
HOST_SOURCES := $(HOST_PORT_SOURCES) $(SLAB_SOURCES)
HOST_OBJECTS := $(HOST_SOURCES:%.c=$(BUILD)/host/%.o)
MALLOC_OBJECTS := $(patsubst %.c,$(BUILD)/host/malloc/%.o,$(HOST_SOURCES) \
	$(wildcard ports/linux/malloc/*.c))

HOST_CFLAGS := -std=gnu11 -O2 -g -Wall -Wextra -Werror -pthread -fPIC -fno-semantic-interposition \
	-fno-strict-aliasing -I. -Iports/linux -iquote kernel
# Without -fno-builtin-malloc, the compiler would turn calloc()'s body into a call to calloc().
MALLOC_CFLAGS := $(HOST_CFLAGS) -DHOST_IS_MALLOC -fvisibility=hidden -fno-builtin-malloc \
	-fno-builtin-free -fno-plt -fexceptions -falign-functions=64

# A thread's end calls into the library, so it is never unloaded. Its imports are bound at once,
# since lazy binding enters the loader from inside the guard.
HOST_SHARED_FLAGS := -shared -pthread -Wl,-z,nodelete,-z,now,-z,defs

# The calls that tests/slab/sequences/rig_host.c stands in for.
HOST_WRAPS := -Wl,--wrap=clock_gettime

TEST_NEEDS += g++ patch
REST_NEEDS += valgrind
COMPILED_TARGETS += $(HOST_MALLOC) $(patsubst %.c,$(BUILD)/host/%.o,$(wildcard tests/library/*.c))

$(HOST_LIBRARY): $(HOST_OBJECTS)
$(HOST_STATIC): $(HOST_PUBLIC)
$(HOST_LIBRARY) $(HOST_STATIC):
	@echo "  AR      $@"
	@mkdir -p $(@D)
	@rm -f $@
	@$(AR) rcs $@ $^

# The functions that the public header declares.
$(HOST_EXPORTS): ports/linux/hartslab.h kernel/kmalloc.h kernel/slab_calls.h mk/host.mk
	@mkdir -p $(@D)
	@sed -n 's/^[a-z][^(]*[ *]\([a-z_]*\)(.*/\1/p' $(filter %.h,$^) > $@

# One object, so that every other name can be made local to it.
$(HOST_PUBLIC): $(HOST_OBJECTS) $(HOST_EXPORTS)
	@$(HOST_CC) -r -nostdlib $(HOST_OBJECTS) -o $@
	@$(HOST_OBJCOPY) --keep-global-symbols=$(HOST_EXPORTS) $@

$(HOST_SHARED): $(HOST_PUBLIC)
	@echo "  HOSTLD  $@"
	@mkdir -p $(@D)
	@$(HOST_CC) $(HOST_SHARED_FLAGS) -Wl,-soname,$(HOST_SONAME),-Bsymbolic-functions $^ -o $@

$(HOST_MALLOC): $(MALLOC_OBJECTS)
	@echo "  HOSTLD  $@"
	@mkdir -p $(@D)
	@$(HOST_CC) $(HOST_SHARED_FLAGS) -Wl,-soname,$(@F) $(MALLOC_OBJECTS) -ldl -o $@

$(BUILD)/host/%.o: %.c mk/host.mk
	@echo "  HOSTCC  $<"
	@mkdir -p $(@D)
	@$(HOST_CC) $(HOST_CFLAGS) -MMD -MP -c $< -o $@

$(MALLOC_OBJECTS): $(BUILD)/host/malloc/%.o: %.c mk/host.mk
	@mkdir -p $(@D)
	@$(HOST_CC) $(MALLOC_CFLAGS) -MMD -MP -c $< -o $@

.PHONY: test-library-cross
test-library-cross: ## Run the Linux library's cases for riscv64 and aarch64, under qemu-user
	@$(NEED) pytest qemu-user gcc-riscv64-linux-gnu libc6-dev-riscv64-cross gcc-aarch64-linux-gnu \
	    libc6-dev-arm64-cross
	@"$$($(NEED) --pytest-python)" -m pytest tests/library/emulated.py

-include $(HOST_OBJECTS:.o=.d) $(MALLOC_OBJECTS:.o=.d)
