/* The kernel runs in the direct map, wherever it is loaded. It is linked for the place that QEMU
   gives it, just above OpenSBI; boot.S adjusts it to any other. */
OUTPUT_ARCH(riscv)
ENTRY(load_address)

load_address = 0x80200000;
direct_map = 0xffffffc000000000;

PHDRS {
    text PT_LOAD FLAGS(5);
    rodata PT_LOAD FLAGS(4);
    data PT_LOAD FLAGS(6);
}

SECTIONS {
    . = direct_map + load_address;
    kernel_start = .;
    .text : AT(load_address) { *(.text.boot) *(.text .text.*) } :text

    . = ALIGN(4096);
    kernel_rodata = .;
    .rodata : { *(.rodata .rodata.* .srodata .srodata.*) } :rodata
    bench_pairs : { KEEP(*(bench_pairs)) } :rodata
    lock_sites : { KEEP(*(lock_sites)) } :rodata

    . = ALIGN(4096);
    kernel_data = .;
    .data : { *(.data .data.* .sdata .sdata.*) } :data
    /* Last in the file, so that filling these in moves no function and no pointer. */
    .tables : { *(.tables) }
    .bss : ALIGN(8) { kernel_bss = .; *(.sbss .sbss.* .bss .bss.*) . = ALIGN(8); }
    kernel_bss_end = .;

    /* Apart from .bss, so that boot need not clear them. */
    .stacks (NOLOAD) : { *(.stacks) }
    kernel_end = .;

    /DISCARD/ : { *(.eh_frame .note .note.* .comment) }
}

ASSERT(kernel_end - kernel_start <= 4 * 0x200000, "the kernel outgrew IMAGE_TABLES in paging.c")
