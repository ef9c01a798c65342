# User programs, and the disk images that hold them.
# DIR/NAME.c or DIR/NAME/*.c is the program /NAME, for DIR = user and tests/guest.

## USER_EXTRA="a.c ..."   More programs for the image, from anywhere

# Not -ffreestanding, under which a main() that just ends would exit with a random status.
# user/lib/include stands in for the C library's headers that the compiler then looks for.
USER_CFLAGS := -std=gnu11 -O2 -g -march=rv64imac -mabi=lp64 -mcmodel=medany -fno-builtin \
    -fno-pie -fno-stack-protector -fno-asynchronous-unwind-tables -fno-omit-frame-pointer \
    -fno-tree-loop-distribute-patterns -fno-delete-null-pointer-checks \
    -ffunction-sections -fdata-sections -I. -isystem user/lib/include -Wall
USER_WARNINGS := -Wextra -Werror -Wno-error=unused-parameter
USER_TIMED := user/lib/% kernel/% user/slabbench/system_calls.c tests/%
USER_OUT := $(BUILD)/user
USER_RUNTIME := $(USER_OUT)/obj/user/lib/start.c.o $(USER_OUT)/library.o

user_objects = $(patsubst %,$(USER_OUT)/obj/%.o,$(1))
program_stems = $(sort $(basename $(wildcard $(1)/*.c)) \
    $(patsubst %/,%,$(dir $(wildcard $(1)/*/*.c))))

$(USER_OUT)/obj/%.o: % mk/user.mk $(TOOLCHAIN_USED)
	@[ -d $(@D) ] || mkdir -p $(@D)
	@$(TOOLPREFIX)gcc $(USER_CFLAGS) $(USER_WARNINGS) \
	    $(if $(filter-out $(USER_TIMED),$<),$(UNTIMED_CFLAGS)) -MMD -MP -c $< -o $@

# Every symbol of the library is weak, so that a program may use the same name for its own ends.
LIBRARY_SOURCES := $(filter-out %/start.c,$(wildcard user/lib/*.[cS])) kernel/lib/format.c
$(USER_OUT)/library.o: $(call user_objects,$(LIBRARY_SOURCES))
	@$(TOOLPREFIX)ld -r $^ -o $@
	@$(TOOLPREFIX)objcopy --localize-symbol=format_to --weaken $@

# $(call program,FILE,OBJECTS): FILE goes on the disk; FILE.elf keeps the symbols, for gdb.
# FILE keeps two, which tell exec how the program calls sbrk.
define program
$(1): $(2) $(USER_RUNTIME) user/lib/user.ld
	@echo "  PROGRAM $$(@F)"; [ -d $$(@D) ] || mkdir -p $$(@D)
	@$(TOOLPREFIX)ld -T user/lib/user.ld -z max-page-size=4096 --gc-sections \
	    $$(filter %.o,$$^) -o $$@.elf
	@$(TOOLPREFIX)objcopy --strip-all -K _start -K sys_sbrk $$@.elf $$@
-include $(2:.o=.d)
endef

USER_STEMS := $(filter-out user/lib,$(call program_stems,user))
TEST_STEMS := $(call program_stems,tests/guest)
USER_PROGRAMS := $(addprefix $(USER_OUT)/bin/,$(USER_STEMS))
TEST_PROGRAMS := $(addprefix $(USER_OUT)/bin/,$(TEST_STEMS))
$(foreach stem,$(USER_STEMS) $(TEST_STEMS),$(eval $(call program,$(USER_OUT)/bin/$(stem), \
    $(call user_objects,$(wildcard $(stem).c $(stem)/*.c)))))
-include $(wildcard $(USER_OUT)/obj/*/lib/*.d)

# Each USER_EXTRA list has an image of its own: runs with different lists cannot disturb each other.
ifeq ($(strip $(USER_EXTRA)),)
BOOT_IMAGE := $(IMAGE)
else
$(foreach file,$(USER_EXTRA), \
    $(if $(filter %.c,$(file)),,$(error USER_EXTRA: $(file) is not a .c file (a space ends a path))) \
    $(if $(wildcard $(file)),,$(error USER_EXTRA: $(file) does not exist)))
# Not made absolute: the path of the checkout may hold a space, which make cannot take in a name.
EXTRA_SOURCES := $(sort $(wildcard $(USER_EXTRA)))
EXTRA_NAMES := $(basename $(notdir $(EXTRA_SOURCES)))
ifneq ($(words $(EXTRA_NAMES)),$(words $(sort $(EXTRA_NAMES))))
$(error USER_EXTRA: two programs have the same name: $(EXTRA_NAMES))
endif
EXTRA_OUT := $(BUILD)/extra/$(firstword $(shell echo '$(EXTRA_SOURCES)' | cksum))
BOOT_IMAGE := $(EXTRA_OUT)/fs.img

# Other people's code is not held to our warnings. It may be older than some names in user.h, and
# use them for its own ends: then it compiles only without them.
EXTRA_COMPILE := $(TOOLPREFIX)gcc $(USER_CFLAGS) -fno-strict-aliasing -Wno-main
extra_age = $(EXTRA_COMPILE) -fsyntax-only $(1) 2>/dev/null || ! $(EXTRA_COMPILE) -fsyntax-only \
    -DXV6_BEFORE_2025 -Werror=implicit-function-declaration $(1) 2>/dev/null || echo -DXV6_BEFORE_2025
define extra_program
$(EXTRA_OUT)/obj/$(2).o: $(1) mk/user.mk $(TOOLCHAIN_USED)
	@mkdir -p $$(@D)
	@$(EXTRA_COMPILE) $$$$($(call extra_age,$(1))) -MMD -MP -c $$< -o $$@
$(call program,$(EXTRA_OUT)/bin/$(2),$(EXTRA_OUT)/obj/$(2).o)
endef
$(foreach file,$(EXTRA_SOURCES),$(eval $(call extra_program,$(file),$(basename $(notdir $(file))))))

# An extra program takes the place of ours that has the same name.
$(BOOT_IMAGE): $(addprefix $(EXTRA_OUT)/bin/,$(EXTRA_NAMES)) \
    $(filter-out $(addprefix %/,$(EXTRA_NAMES)),$(USER_PROGRAMS))
endif

# The images follow when a program comes or goes.
$(USER_OUT)/programs.list: always
	@$(call rewrite_if_changed,$(USER_STEMS) $(TEST_STEMS))

IMAGE_INPUTS := $(USER_OUT)/programs.list $(wildcard tools/hartslab/disk/*.py)
$(IMAGE): $(USER_PROGRAMS)
$(TEST_IMAGE): $(USER_PROGRAMS) $(TEST_PROGRAMS)
$(sort $(IMAGE) $(TEST_IMAGE) $(BOOT_IMAGE)): $(IMAGE_INPUTS) user/README
	@echo "  IMAGE   $@"
	@rm -f $@.new
	@$(PYTHON) -m hartslab.disk mkfs $@.new $(filter-out $(IMAGE_INPUTS),$^)
	@mv $@.new $@
