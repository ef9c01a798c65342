# What U-Boot boots on a real board. docs/boards.md explains it.

BOARD := $(BUILD)/board
BOARD_ARGUMENTS = slab=$(or $(SLAB),percpu) pmm=$(or $(PMM),buddy) debug=$(or $(DEBUG),1) \
    $(addprefix slab_debug=,$(SLAB_DEBUG)) $(BOOTARGS)

.PHONY: board
board: export HARTSLAB_DISK = $(or $(FS),$(BOOT_IMAGE))
board: export HARTSLAB_BOOTARGS = $(strip $(BOARD_ARGUMENTS))
board: boot-files ## Write the files for a board's SD card in build/board
	@mkdir -p $(BOARD)/hartslab $(BOARD)/extlinux
	@$(TOOLPREFIX)objcopy -O binary $(KERNEL) $(BOARD)/hartslab/Image
	@cp "$$HARTSLAB_DISK" $(BOARD)/hartslab/fs.img
	@printf '%s\n' 'default hartslab' 'label hartslab' '  kernel /hartslab/Image' \
	    '  initrd /hartslab/fs.img' "  append $$HARTSLAB_BOOTARGS" > $(BOARD)/extlinux/extlinux.conf
	@echo "Copy the two folders in $(BOARD) to the card; docs/boards.md says how."

TEST_WANTS += u-boot-qemu
