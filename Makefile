# `make help` lists the targets and variables; docs/commands.md explains them.
# The rules are in mk/, a file for each topic.

BUILD ?= build
ifneq ($(words $(BUILD)),1)
$(error BUILD must name one folder, with no space in its path, not '$(BUILD)')
endif
KERNEL := $(BUILD)/kernel.elf
IMAGE := $(BUILD)/fs.img
TEST_IMAGE := $(BUILD)/test.img
SLAB_SOURCES := kernel/slab.c $(wildcard kernel/slab/*.c kernel/slab/watch/*.c)

# apt's Python packages are installed for this interpreter, whichever one comes first on PATH.
PYTHON ?= $(firstword $(wildcard /usr/bin/python3) python3)
QEMU ?= qemu-system-riscv64
ifndef TOOLPREFIX
TOOLPREFIX := $(shell tools/need --toolprefix)
endif

# In a recipe, `@$(NEED) NAME...` installs what is missing, or says what to install.
NEED := tools/need
HARTSLAB = $(PYTHON) bin/hartslab

# $(call option,NAME,VALUE) is --NAME='VALUE', or nothing if there is no value.
option = $(if $(2),--$(1)='$(subst ','\'',$(2))')

# What tools/sources.py needs to list the project's files.
LISTING_NEEDS := python $(if $(wildcard .git),git)

export PYTHON QEMU TOOLPREFIX
export HARTSLAB_BUILD := $(abspath $(BUILD))
export PYTHONPATH := $(CURDIR)/tools

MAKEFLAGS += --no-builtin-rules --no-print-directory
.DELETE_ON_ERROR:
.DEFAULT_GOAL := all

# Files are built by a second make, which starts once the tools are there, and under a lock, so
# that several `make run` can start at once.
LOCKED := mkdir -p $(BUILD) && $(if $(shell command -v flock),flock $(BUILD)/lock)
JOBS = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell getconf _NPROCESSORS_ONLN))

.PHONY: all files clean help
all: ## Build the kernel and the disk image
	@$(NEED) riscv-gcc python
	@$(LOCKED) $(MAKE) $(JOBS) files

include $(sort $(wildcard mk/*.mk))

files: $(KERNEL) $(IMAGE) $(BOOT_IMAGE) $(ALSO_BUILD)
	@:

clean: ## Remove what was built (never ./fs.img, your disk)
	rm -rf $(BUILD) compile_commands.json

help: ## Show this list
	@echo 'Targets:'
	@awk -F ':.*## ' '/^[a-z][a-z_.-]*:.*## / { printf "  %-22s %s\n", $$1, $$2 }' \
	    Makefile mk/*.mk
	@echo 'Variables:'
	@sed -n 's/^## /  /p' mk/*.mk
