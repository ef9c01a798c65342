# Booting the kernel. The `hartslab` command does the work, and checks the values.

## MACHINE=virt           What QEMU models: virt, or the board sifive_u
## CPUS=4                 Harts, 1 to 32
## MEM=128M               Memory
## NODES=1                NUMA nodes, 1 to 4, which share out the harts and the memory
## SLAB=percpu            Policy of the caches: percpu or locked
## PMM=buddy              Page allocator: buddy, firstfit or bestfit
## DEBUG=1                Start with the [SLAB] log on (1) or off (0)
## SLAB_DEBUG=all         Debug checks for all caches, or for those named: file,pipe
## BOOTARGS="a=1 ..."     More boot arguments
## FS=image               Boot this disk image as it is; writes go to it
## TRACE=file             A recorded trace, for slabbench's workload replay
## QEMUEXTRA="..."        More arguments for QEMU
## CMD='...'              What `make run` runs
## EXPECT='pattern'       A regular expression that must match what `make run` prints
## TIMEOUT=300            Seconds after which `make run` fails
## GDBPORT=port           Where qemu-gdb listens and gdb connects
## GDB=gdb-multiarch      The debugger; GDBFLAGS gives it more arguments

# Only the command line sets this, since a TRACE in the environment is usually a shell script's.
TRACE :=
unexport TRACE

GDB ?= gdb-multiarch
GDBPORT ?= $(shell echo $$((26000 + $$(id -u) % 5000)))

BOOT_OPTIONS = $(call option,machine,$(MACHINE)) \
    $(call option,cpus,$(CPUS)) $(call option,mem,$(MEM)) $(call option,nodes,$(NODES)) \
    $(call option,slab,$(SLAB)) $(call option,pmm,$(PMM)) $(call option,debug,$(DEBUG)) \
    $(call option,slab-debug,$(SLAB_DEBUG)) $(call option,bootargs,$(BOOTARGS)) \
    $(call option,qemu-extra,$(QEMUEXTRA)) $(call option,trace,$(value TRACE)) \
    $(or $(call option,fs,$(FS)),$(call option,programs,$(BOOT_IMAGE)))

.PHONY: boot-files bootable qemu qemu-nox qemu-gdb gdb print-gdbport run
boot-files:
	$(if $(and $(FS),$(USER_EXTRA)),$(error FS boots an image as it is, so USER_EXTRA cannot add to it))
	@$(NEED) riscv-gcc python $(ALSO_NEED)
	@$(MAKE) all

bootable: ALSO_NEED := qemu
bootable: boot-files

qemu: bootable ## Boot to a shell, with ./fs.img as the disk; poweroff leaves
	@$(HARTSLAB) boot $(BOOT_OPTIONS)

qemu-nox: qemu ## The same as qemu

# These travel in the environment, so that neither make nor the host's shell expands them.
unexport CMD EXPECT
EXPECTATION = $(if $(value EXPECT),--expect="$$HARTSLAB_EXPECT")
run soak: export HARTSLAB_EXPECT = $(value EXPECT)
run: export HARTSLAB_COMMANDS = $(value CMD)
run: bootable ## Boot without a terminal, run CMD, power off; fails if a command does
	@$(HARTSLAB) run $(BOOT_OPTIONS) $(EXPECTATION) $(call option,timeout,$(TIMEOUT)) -- "$$HARTSLAB_COMMANDS"

qemu-gdb: bootable ## Like qemu, but wait for `make gdb`
	@$(HARTSLAB) boot $(BOOT_OPTIONS) --gdb=$(GDBPORT)

gdb: ## Attach gdb to qemu-gdb; adds slab-caches, slab-hart and slab-find
	@GDB=$(GDB) $(NEED) gdb
	@$(GDB) -q $(KERNEL) -x tools/slab_gdb.py -ex 'target remote 127.0.0.1:$(GDBPORT)' $(GDBFLAGS)

print-gdbport: ## Print the port that qemu-gdb listens on
	@echo $(GDBPORT)
