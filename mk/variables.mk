# A variable on the command line must do something: a misspelt one is refused, and so is one that
# none of the targets would use.

BOOTS := qemu qemu-nox qemu-gdb run soak

# The targets that a variable is for. One that is not here is for any.
for.MACHINE := $(BOOTS)
for.CPUS := $(BOOTS) example bench bench-linux bench-host
for.MEM := $(BOOTS) simulate
for.NODES := $(for.MEM)
for.PMM := $(for.MEM) board
for.BOOTARGS := $(for.MEM) board
for.SLAB := $(BOOTS) board
for.DEBUG := $(for.SLAB)
for.SLAB_DEBUG := $(for.SLAB)
for.FS := $(BOOTS) board
for.QEMUEXTRA := $(BOOTS) example
for.USER_EXTRA := $(BOOTS) all board
for.LOCK := $(BOOTS) all board gdb simulate simulator bench bench-linux bench-simulated
for.TRACE := qemu qemu-nox qemu-gdb run simulate bench-linux bench-host
for.CMD := run
for.EXPECT := run soak
for.TIMEOUT := run soak
for.DURATION := soak
for.SEED := soak
for.SEEDS := test-long
for.ARGS := simulate
for.GDBPORT := qemu-gdb gdb print-gdbport
for.GDBFLAGS := gdb
for.SUITES := bench bench-host
for.BENCH_ARGS := bench% report
for.COMPARE := bench%
for.WATCH := bundle bundle-size example
for.PYTEST_ARGS := test test-rest test-debian
for.FILES := lint test-debian
for.PREFIX := install uninstall
for.DESTDIR := install uninstall

# These are for the programs that make starts.
PASSED_ON := PATH HOME TMPDIR LANG LC_% CI SHELL PYTHON% HARTSLAB_% AUTO_INSTALL CRASH_KILLS \
    CLASSIC_SEEDS

is_known = $(or $(for.$(1)),$(filter $(PASSED_ON),$(1)), \
    $(shell grep -lF -e '$$($(1))' -e '$$(value $(1))' Makefile mk/*.mk))

# Whatever the last run was given may be given to these.
GOALS := $(filter-out clean help print-gdbport,$(or $(MAKECMDGOALS),all))
is_unused = $(and $(for.$(1)),$(GOALS),$(if $(filter $(for.$(1)),$(GOALS)),,unused))

# A make that another has started gets all of that one's variables.
ifeq ($(MAKELEVEL),0)
$(foreach name,$(.VARIABLES),$(if $(filter command,$(origin $(name))), \
    $(if $(call is_known,$(name)),,$(error $(name) is no variable of hartslab; `make help` lists them)) \
    $(if $(call is_unused,$(name)), \
        $(error $(name) has no effect on `make $(GOALS)`; it is for $(subst %,*,$(for.$(name)))))))
endif
