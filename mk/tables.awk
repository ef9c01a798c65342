# Writes the two tables that the kernel has of itself, from the output of `nm -n` and `readelf -rW`:
# its functions, for kernel/lib/symbols.c, and the places of its pointers, for kernel/arch/boot.S.
BEGIN {
    print ".section .tables, \"aw\"\n.balign 8\n.globl symbol_table, pointer_table\nsymbol_table:"
}

$2 ~ /^[tTW]$/ && $3 !~ /^[.$]/ {
    sub(/\..*/, "", $3) # the compiler's suffixes, such as .part.0 and .cold
    names[++name_count] = $3
    print ".quad 0x" $1 ", .Lname" name_count
}

# A pointer to a weak symbol that nothing defines must stay NULL.
$3 == "R_RISCV_64" && $4 !~ /^0+$/ {
    pointers[++pointer_count] = $1
}

END {
    print ".quad 0, 0\npointer_table:"
    for (i = 1; i <= pointer_count; i++)
        print ".quad 0x" pointers[i]
    for (i = 0; i < 2 * name_count; i++)
        print ".quad symbol_table + " 8 * i
    print ".quad 0"
    for (i = 1; i <= name_count; i++)
        print ".Lname" i ": .asciz \"" names[i] "\""
}
