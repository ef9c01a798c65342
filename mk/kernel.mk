# Builds the kernel from every .c and .S under kernel/ and ports/kernel/.

KERNEL_SOURCES := $(filter-out $(BENCH_WORKLOADS), \
    $(sort $(shell find kernel ports/kernel -name '*.[cS]')))
KERNEL_OBJECTS := $(KERNEL_SOURCES:%=$(KERNEL_OUT)/%.o)

KERNEL_COMPILE = $(TOOLPREFIX)gcc $(KERNEL_CFLAGS)
BENCH_ALLOCATORS := $(sort $(wildcard kernel/bench/allocators/*.c)) $(EXTRA_ALLOCATORS)
KERNEL_PAIRS := $(call pairs,$(KERNEL_OUT)/pairs, \
    $(BENCH_ALLOCATORS) $(sort $(wildcard kernel/bench/instruments/*.c)),KERNEL_COMPILE)

# No floating point. Newer assemblers want the CSR and fence.i extensions named; older ones refuse that.
KERNEL_ARCH := $(shell $(TOOLPREFIX)gcc -march=rv64imac_zicsr_zifencei -mabi=lp64 -c -x c /dev/null \
	-o /dev/null 2>/dev/null && echo rv64imac_zicsr_zifencei || echo rv64imac)

# The loop flag keeps the compiler from turning memset's own loop into a call to memset.
# Some cross compilers have no <stdint.h>; they get the one that programs use.
KERNEL_CFLAGS := -std=gnu11 -O2 -g -Wall -Wextra -Werror -march=$(KERNEL_ARCH) -mabi=lp64 \
	-mcmodel=medany -ffreestanding -fno-omit-frame-pointer -fno-common -fno-pie \
	-fno-stack-protector -fno-strict-aliasing -fno-asynchronous-unwind-tables \
	-fno-tree-loop-distribute-patterns -I. -Iports/kernel -idirafter user/lib/include \
	-DLOCK_FILE='"$(LOCK_FILE)"' -DLOCK_NAME='"$(LOCK_NAME)"' $(KERNEL_EXTRA_CFLAGS)

# What no benchmark times is optimised only as far as suits a debugger, which halves the time that it
# takes to compile. At this level GCC suspects variables that are fine.
UNTIMED_CFLAGS := -Og -Wno-maybe-uninitialized
KERNEL_UNTIMED := $(patsubst %,\%/%.o,$(wildcard kernel/check/*.c kernel/arch/*tree*.c \
    kernel/slab/watch/check.c kernel/slab/watch/dump.c)) %/audited/workloads.o
$(filter $(KERNEL_UNTIMED),$(KERNEL_OBJECTS) $(KERNEL_PAIRS)): KERNEL_CFLAGS += $(UNTIMED_CFLAGS)

KERNEL_LINK = $(TOOLPREFIX)ld -z max-page-size=4096 -T kernel/arch/kernel.ld $(KERNEL_LDFLAGS) \
	$(filter %.o %.a,$^) $@.tables.o -o $@.tmp

# $(call kernel_tables,COMMANDS): assembles the tables for the listings that COMMANDS print.
kernel_tables = { $(1); } | awk -f mk/tables.awk | \
	$(TOOLPREFIX)gcc $(KERNEL_CFLAGS) -c -x assembler - -o $@.tables.o

# Linked twice: the first time with empty tables, to learn the addresses that go into them.
define link_kernel
	@echo "  LD      $@"
	@$(call check_names,$(BENCH_ALLOCATORS))
	@mkdir -p $(@D)
	@$(call kernel_tables,true)
	@$(KERNEL_LINK) --strip-debug --emit-relocs
	@$(call kernel_tables,$(TOOLPREFIX)nm -n $@.tmp; $(TOOLPREFIX)readelf -rW $@.tmp)
	@$(KERNEL_LINK)
	@mv $@.tmp $@
	@rm $@.tables.o
endef

# The two folders are there so that removing a file from one has an effect.
$(KERNEL) $(BUILD)/kernel-probe.elf: $(KERNEL_OBJECTS) $(KERNEL_PAIRS) kernel/arch/kernel.ld \
		mk/tables.awk kernel/bench/allocators kernel/bench/workloads
	$(link_kernel)

# The same kernel with one more system call, through which tests make it fault or check itself.
PROBE_OBJECT := $(KERNEL_OUT)/tests/kernel/probe.c.o
$(BUILD)/kernel-probe.elf: $(PROBE_OBJECT)
$(BUILD)/kernel-probe.elf: KERNEL_LDFLAGS := --wrap=system_call
COMPILED_TARGETS += $(BUILD)/kernel-probe.elf

$(KERNEL_OBJECTS) $(PROBE_OBJECT): $(KERNEL_OUT)/%.o: % mk/kernel.mk
	@echo "  CC      $<"; [ -d $(@D) ] || mkdir -p $(@D)
	@$(KERNEL_COMPILE) -MMD -MP -c $< -o $@

# Another toolchain compiles everything again.
TOOLCHAIN_USED := $(BUILD)/toolchain
$(KERNEL_OBJECTS) $(KERNEL_PAIRS) $(PROBE_OBJECT): $(TOOLCHAIN_USED)
$(TOOLCHAIN_USED): always
	@$(call rewrite_if_changed,$(TOOLPREFIX))

-include $(KERNEL_OBJECTS:.o=.d) $(PROBE_OBJECT:.o=.d)

# The device tree parser on the host, under the sanitizers.
$(BUILD)/describe_machine: tests/kernel/describe_machine.c kernel/arch/machine.c \
		kernel/arch/devicetree.c $(wildcard kernel/arch/tree_*.c kernel/arch/*.h)
	@$(NEED) cc
	@mkdir -p $(@D)
	@$(HOST_CC) -std=gnu11 -O1 -g -Wall -Wextra -Werror -fsanitize=address,undefined \
		-fno-sanitize-recover=all -I. $(filter %.c,$^) -o $@
COMPILED_TARGETS += $(BUILD)/describe_machine
TEST_NEEDS += device-tree-compiler
