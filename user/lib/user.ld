/* A program starts at address 0. Code and constants are read-only; data begins on a new page. */
OUTPUT_ARCH(riscv)
ENTRY(_start)

PHDRS
{
    code PT_LOAD FLAGS(5);
    data PT_LOAD FLAGS(6);
}

SECTIONS
{
    . = 0;
    /* The entry comes first, so that no other function or constant has the address NULL. */
    .text : { *(.text._start) *(.text .text.*) } :code
    .rodata : { *(.rodata .rodata.* .srodata .srodata.*) } :code
    . = ALIGN(4096);
    .data : { *(.data .data.* .sdata .sdata.* .got .got.*) } :data
    .bss : { *(.sbss .sbss.* .bss .bss.* COMMON) } :data
    PROVIDE(end = .);
    /DISCARD/ : { *(.eh_frame .note .note.* .comment) }
}
