# `make help` lists the targets and variables; docs/commands.md explains them.
# The rules are in mk/, a file for each topic.

# $(call check_paths,VARIABLE,MORE CHARACTERS) refuses what has a meaning to make or the shell.
SPECIAL := : ; % = $$ ' " ` \ & | < > ( )
check_paths = $(foreach character,$(SPECIAL) $(2),$(if $(findstring $(character),$(value $(1))), \
    $(error $(1): make cannot take a path with '$(character)' in it; use a relative path, or a link)))

# Only the command line can change this, since a BUILD in the environment is another project's.
BUILD := build
ifneq ($(words $(BUILD)),1)
$(error BUILD must name one folder, with no space in its path, not '$(BUILD)')
endif
$(call check_paths,BUILD,* ? [)
$(call check_paths,USER_EXTRA)
$(call check_paths,KERNEL_EXTRA)
$(call check_paths,LOCK,* ? [)

# `make clean` removes BUILD whole. So another folder is taken only while it is empty, and marked.
ifeq ($(findstring $(abspath build)/,$(abspath $(BUILD))/),)
BUILD_MARK := $(BUILD)/.made-by-hartslab
ifneq ($(shell mkdir -p $(BUILD) && { [ -z "$$(ls -A $(BUILD))" ] || [ -f $(BUILD_MARK) ]; } && \
    touch $(BUILD_MARK) && echo ours),ours)
$(error BUILD: $(BUILD) is a folder that hartslab did not make; name a new or an empty one)
endif
endif

KERNEL := $(BUILD)/kernel.elf
IMAGE := $(BUILD)/fs.img
TEST_IMAGE := $(BUILD)/test.img
SLAB_SOURCES := kernel/slab.c $(wildcard kernel/slab/*.c kernel/slab/watch/*.c)

# apt's Python packages are installed for this interpreter, whichever one comes first on PATH.
PYTHON ?= $(firstword $(wildcard /usr/bin/python3) python3)
QEMU ?= qemu-system-riscv64

# In a recipe, `@$(NEED) NAME...` installs what is missing, or says what to install.
# A copy of the tree may have lost its file modes. `all` puts them back, but this runs before it.
NEED := sh tools/need
HARTSLAB = $(PYTHON) bin/hartslab
ifndef TOOLPREFIX
TOOLPREFIX := $(shell sh tools/need --toolprefix)
endif

# $(call option,NAME,VALUE) is --NAME='VALUE', or nothing if there is no value.
option = $(if $(2),--$(1)='$(subst ','\'',$(2))')

# $(call rewrite_if_changed,WORDS), for a target that depends on `always`: what depends on it in turn
# is made again just when the words change.
rewrite_if_changed = mkdir -p $(@D); echo $(1) | cmp -s - $@ || echo $(1) > $@

# What tools/sources.py needs to list the project's files.
LISTING_NEEDS := python $(if $(wildcard .git),git)

export PYTHON QEMU TOOLPREFIX
export HARTSLAB_BUILD := $(abspath $(BUILD))
# Relative, since a colon in the checkout's own path would split it.
export PYTHONPATH := tools

MAKEFLAGS += --no-builtin-rules --no-print-directory
.DELETE_ON_ERROR:
.DEFAULT_GOAL := all

# Files are built by a second make, which starts once the tools are there, and under a lock, so
# that several `make run` can start at once.
LOCKED := mkdir -p $(BUILD) && $(if $(shell command -v flock),flock $(BUILD)/lock)
JOBS = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell getconf _NPROCESSORS_ONLN))

# Where a build's progress goes: never among what a target prints, and under `make -s` nowhere.
PROGRESS = $(if $(findstring s,$(firstword -$(MAKEFLAGS))),>/dev/null,>&2)

.PHONY: all always files clean help
all: ## Build the kernel and the disk image
	@$(NEED) riscv-gcc python
	@[ -x bin/hartslab ] || chmod -f +x $$(grep -ls '^#!' bin/* tools/* .ci/run) || true
	@$(LOCKED) $(MAKE) $(JOBS) files $(PROGRESS)

include $(sort $(wildcard mk/*.mk))

files: $(KERNEL) $(IMAGE) $(BOOT_IMAGE) $(ALSO_BUILD)
	@:

clean: ## Remove what was built (never ./fs.img, your disk)
	rm -rf $(BUILD)

help: ## Show this list
	@echo 'Targets:'
	@awk -F ':.*## ' '/^[a-z][a-z_.-]*:.*## / { printf "  %-22s %s\n", $$1, $$2 }' \
	    Makefile mk/*.mk
	@echo 'Variables:'
	@sed -n 's/^## /  /p' mk/*.mk
