#define _GNU_SOURCE
#include "tools/simulator/names.h"

#include <dwarf.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tools/simulator/image.h"

#define MOST_POINTERS 64

#define for_each_child(child, parent)                                                              \
    for (int end_ = dwarf_child(parent, &(child)); !end_;                                          \
         end_ = dwarf_siblingof(&(child), &(child)))

// What is known at one instruction.
struct site {
    uint64_t pc;
    const char *function;
    unsigned count;
    struct pointer {
        unsigned in_register;
        struct pointee pointee; // `start` is what to add to the register
    } pointers[MOST_POINTERS];
};

static Dwarf *debug;
static struct pointee *variables;
static size_t variable_count;
static uint64_t variables_end; // allocated memory lies above this

void names_start(Dwarf *dwarf)
{
    debug = dwarf;
}

// Without its typedefs and qualifiers. False for void. The two may be the same.
static bool type_of(Dwarf_Die *die, Dwarf_Die *type)
{
    Dwarf_Attribute attribute;

    return dwarf_formref_die(dwarf_attr_integrate(die, DW_AT_type, &attribute), type) &&
           dwarf_peel_type(type, type) == 0;
}

static uint64_t size_of(Dwarf_Die *type)
{
    Dwarf_Word bytes;

    return dwarf_aggregate_size(type, &bytes) == 0 ? bytes : 0;
}

static bool holds(const struct pointee *pointee, uint64_t address)
{
    return address - pointee->start < pointee->bytes;
}

static struct pointee pointee_of(Dwarf_Die *variable, Dwarf_Die *pointer_type)
{
    struct pointee pointee = {.bytes = sizeof(void *), .name = dwarf_diename(variable)};
    Dwarf_Die type;

    if (type_of(pointer_type, &type) && dwarf_tag(&type) == DW_TAG_structure_type &&
        size_of(&type)) {
        pointee.is_struct = true;
        pointee.bytes = size_of(&type);
        pointee.type = dwarf_dieoffset(&type);
        pointee.name = dwarf_diename(&type) ? dwarf_diename(&type) : pointee.name;
    }
    return pointee;
}

// Only one that is in a register, or is a register plus a constant.
static void add_pointer(struct site *site, Dwarf_Die *variable)
{
    Dwarf_Attribute attribute;
    Dwarf_Die type;
    Dwarf_Op *steps;
    size_t count;

    if (site->count == MOST_POINTERS || !dwarf_diename(variable) || !type_of(variable, &type) ||
        dwarf_tag(&type) != DW_TAG_pointer_type ||
        dwarf_getlocation_addr(dwarf_attr(variable, DW_AT_location, &attribute), site->pc, &steps,
                               &count, 1) != 1)
        return;

    struct pointer pointer = {.pointee = pointee_of(variable, &type)};

    if (count == 1 && steps->atom >= DW_OP_reg0 && steps->atom <= DW_OP_reg31) {
        pointer.in_register = steps->atom - DW_OP_reg0;
    } else if (count == 2 && steps->atom >= DW_OP_breg0 && steps->atom <= DW_OP_breg31 &&
               steps[1].atom == DW_OP_stack_value) {
        pointer.in_register = steps->atom - DW_OP_breg0;
        pointer.pointee.start = steps->number;
    } else {
        return;
    }
    site->pointers[site->count++] = pointer;
}

static bool is_from_header(Dwarf_Die *function)
{
    const char *file = dwarf_decl_file(function);

    return file && file[strlen(file) - 1] == 'h';
}

static void enter_scope(struct site *site, Dwarf_Die *scope)
{
    int tag = dwarf_tag(scope);
    Dwarf_Die child;

    if (dwarf_diename(scope) &&
        (tag == DW_TAG_subprogram || (tag == DW_TAG_inlined_subroutine && !is_from_header(scope))))
        site->function = dwarf_diename(scope);
    for_each_child (child, scope) {
        if (dwarf_tag(&child) == DW_TAG_variable || dwarf_tag(&child) == DW_TAG_formal_parameter)
            add_pointer(site, &child);
        else if (dwarf_haspc(&child, site->pc) > 0)
            enter_scope(site, &child);
    }
}

static int by_pc(const void *left, const void *right)
{
    uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;

    return (a > b) - (a < b);
}

static const struct site *site_at(uint64_t pc)
{
    static void *known;
    struct site **found = tfind(&pc, &known, by_pc);
    Dwarf_Die unit;

    if (found)
        return *found;

    struct site *site = checked(malloc(sizeof(*site)));

    *site = (struct site){.pc = pc, .function = "?"};
    if (dwarf_addrdie(debug, pc, &unit))
        enter_scope(site, &unit);
    return *(struct site **)checked(tsearch(site, &known, by_pc));
}

const char *function_at(uint64_t pc)
{
    return site_at(pc)->function;
}

void keep_better(struct pointee *best, const struct pointee *other, uint64_t address)
{
    bool is_better = other->bytes > best->bytes ||
                     (other->bytes == best->bytes && other->is_struct && !best->is_struct);

    if (holds(other, address) && is_better)
        *best = *other;
}

struct pointee pointee_at(uint64_t address, uint64_t pc, register_reader *registers)
{
    const struct site *site = site_at(pc);
    struct pointee best = {0};

    for (unsigned i = 0; i < site->count; i++) {
        struct pointee pointee = site->pointers[i].pointee;

        pointee.start += registers(site->pointers[i].in_register);
        keep_better(&best, &pointee, address);
    }
    return best;
}

// Those with a fixed address, in a file or in one of its functions.
static void add_variables(Dwarf_Die *scope)
{
    Dwarf_Attribute attribute;
    Dwarf_Die child, type;
    Dwarf_Op *steps;
    size_t count;

    for_each_child (child, scope) {
        if (dwarf_tag(&child) == DW_TAG_subprogram || dwarf_tag(&child) == DW_TAG_lexical_block)
            add_variables(&child);
        if (dwarf_tag(&child) != DW_TAG_variable || !dwarf_diename(&child) ||
            dwarf_getlocation(dwarf_attr(&child, DW_AT_location, &attribute), &steps, &count) !=
                0 ||
            count != 1 || steps->atom != DW_OP_addr || !type_of(&child, &type))
            continue;
        variables = checked(reallocarray(variables, variable_count + 1, sizeof(*variables)));
        variables[variable_count++] = (struct pointee){
            steps->number, size_of(&type), dwarf_dieoffset(&type), dwarf_diename(&child), true};
        if (steps->number + size_of(&type) > variables_end)
            variables_end = steps->number + size_of(&type);
    }
}

static const struct pointee *variable_at(uint64_t address)
{
    Dwarf_CU *unit = NULL;
    Dwarf_Die top;

    if (!variable_count)
        while (dwarf_get_units(debug, unit, &unit, NULL, NULL, &top, NULL) == 0)
            add_variables(&top);
    for (size_t i = 0; address < variables_end && i < variable_count; i++)
        if (holds(&variables[i], address))
            return &variables[i];
    return NULL;
}

// Prints the way from a type down to the field at an offset. In a union it prints every way.
static void print_path(FILE *name, Dwarf_Die *type, uint64_t offset)
{
    Dwarf_Attribute attribute;
    Dwarf_Die member, inner;
    const char *separator = "";
    bool is_array = dwarf_tag(type) == DW_TAG_array_type;
    uint64_t element_bytes = is_array && type_of(type, &inner) ? size_of(&inner) : 0;

    if (element_bytes) {
        fprintf(name, "[]");
        print_path(name, &inner, offset % element_bytes);
    }
    for_each_child (member, type) {
        Dwarf_Word start = 0;

        dwarf_formudata(dwarf_attr(&member, DW_AT_data_member_location, &attribute), &start);
        if (dwarf_tag(&member) != DW_TAG_member || !type_of(&member, &inner) ||
            offset - start >= size_of(&inner))
            continue;
        fprintf(name, "%s", separator);
        if (dwarf_diename(&member))
            fprintf(name, ".%s", dwarf_diename(&member));
        print_path(name, &inner, offset - start);
        separator = "|";
    }
}

static const char *field_name(const struct pointee *pointee, uint64_t offset)
{
    char *text;
    size_t length;
    FILE *name = checked(open_memstream(&text, &length));
    Dwarf_Die type;

    fprintf(name, "%s%s", pointee->is_struct ? "" : "*", pointee->name);
    if (pointee->is_struct && dwarf_offdie(debug, pointee->type, &type))
        print_path(name, &type, offset);
    fclose(name);
    return text;
}

const char *name_of(uint64_t address, const struct pointee *pointee, uint64_t pc)
{
    const struct pointee *variable = variable_at(address);

    if (variable)
        pointee = variable;
    return pointee->bytes ? field_name(pointee, address - pointee->start) : source_line_at(pc);
}

const char *source_line_at(uint64_t pc)
{
    Dwarf_Die unit;
    Dwarf_Line *line = dwarf_addrdie(debug, pc, &unit) ? dwarf_getsrc_die(&unit, pc) : NULL;
    const char *file = line ? dwarf_linesrc(line, NULL, NULL) : NULL;
    char *text;
    int number;

    if (!file || dwarf_lineno(line, &number) != 0 ||
        asprintf(&text, "%s:%d", basename(file), number) < 0)
        return "?";
    return text;
}
