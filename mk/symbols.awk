# Turns the output of `nm -n` into the table that kernel/lib/symbols.c reads.
BEGIN {
    print ".section .rodata\n.balign 8\n.globl symbol_table\nsymbol_table:"
}

$2 ~ /^[tTW]$/ && $3 !~ /^[.$]/ {
    sub(/\..*/, "", $3) # the compiler's suffixes, such as .part.0 and .cold
    names[++count] = $3
    print ".quad 0x" $1 ", .Lname" count
}

END {
    print ".quad 0, 0"
    for (i = 1; i <= count; i++)
        print ".Lname" i ": .asciz \"" names[i] "\""
}
