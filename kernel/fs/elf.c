// Checks an ELF file, and loads its segments.
#include "kernel/fs/blocks.h"
#include "kernel/fs/exec.h"
#include "kernel/fs/file_table.h"
#include "kernel/fs/names.h"
#include "kernel/lib/print.h"
#include "kernel/lib/string.h"
#include "kernel/proc/space.h"
#include "kernel/stat.h"

#define ELF_CLASS_64        2
#define ELF_LITTLE_ENDIAN   1
#define ELF_TYPE_EXECUTABLE 2
#define ELF_MACHINE_RISCV   243

#define SEGMENT_LOAD        1
#define SEGMENT_INTERPRETER 3
#define SEGMENT_EXECUTABLE  1
#define SEGMENT_WRITABLE    2

#define SECTION_SYMBOLS 2

#define MAX_FILE_OFFSET 0x7fffffffUL

struct elf_header {
    char magic[4];
    uint8 word_size, byte_order, other_identity[10];
    uint16 type, machine;
    uint32 version;
    uint64 entry, segments_offset, sections_offset;
    uint32 flags;
    uint16 header_size, segment_entry_size, segment_count;
    uint16 section_entry_size, section_count, section_names;
};

struct elf_segment {
    uint32 type, flags;
    uint64 offset, address, physical_address, file_size, memory_size, alignment;
};

struct elf_section {
    uint32 name, type;
    uint64 flags, address, offset, size;
    uint32 link; // of a symbol table: the section that holds the names
    uint32 first_global;
    uint64 alignment, entry_size;
};

struct elf_symbol {
    uint32 name; // an offset into that section
    uint8 info, other;
    uint16 section;
    uint64 value, size;
};

static int copy_to_kernel(uint64 dst, const void *src, size_t n)
{
    memcpy((void *)dst, src, n);
    return 0;
}

// Gives the count of bytes, which is fewer at the end of the file, or -1 on an error.
static long read_up_to(struct inode *file, void *destination, uint offset, uint size)
{
    return contents_read(file->number, offset, size, copy_to_kernel, (uint64)destination);
}

static bool read_exactly(struct inode *file, void *destination, uint64 offset, uint size)
{
    return offset <= MAX_FILE_OFFSET && read_up_to(file, destination, (uint)offset, size) == size;
}

static const char *read_header(struct inode *file, struct elf_header *header)
{
    long size = read_up_to(file, header, 0, sizeof(*header));

    if (size < 0)
        return "cannot read the file";
    if (size < 4 || memcmp(header->magic, "\177ELF", 4) != 0)
        return "not an ELF file";
    if (size != sizeof(*header))
        return "the ELF header is cut short";
    if (header->word_size != ELF_CLASS_64 || header->byte_order != ELF_LITTLE_ENDIAN)
        return "not a 64-bit little-endian program";
    if (header->machine != ELF_MACHINE_RISCV)
        return "not a RISC-V program";
    if (header->type != ELF_TYPE_EXECUTABLE)
        return "not a statically linked executable";
    if (header->segment_entry_size != sizeof(struct elf_segment))
        return "the program headers have the wrong size";
    if (header->segments_offset > MAX_FILE_OFFSET)
        return "the program headers lie outside the file";
    return NULL;
}

// A gap before the segment is filled with zeroed pages, so that memory is dense from address 0.
static const char *load_segment(struct inode *file, const struct elf_segment *segment,
                                struct program_image *image)
{
    uint64 permissions = PTE_READ;

    if (segment->file_size > segment->memory_size)
        return "a segment is larger in the file than in memory";
    if (segment->address >= USER_LIMIT || segment->memory_size > USER_LIMIT - segment->address)
        return "a segment lies outside user memory";
    if (segment->address % PAGE_SIZE != 0)
        return "a segment does not start on a page boundary";
    if (segment->address < image->size)
        return "segments overlap or are out of order";

    uint64 end = page_round_up(segment->address + segment->memory_size);

    if (segment->flags & SEGMENT_WRITABLE)
        permissions |= PTE_WRITE;
    if (segment->flags & SEGMENT_EXECUTABLE)
        permissions |= PTE_EXECUTE;
    if (!space_grow(image->space, image->size, end, permissions))
        return "its segments do not fit in memory";
    image->size = end;

    for (uint64 done = 0; done < segment->file_size; done += PAGE_SIZE) {
        void *page = space_lookup(image->space, segment->address + done, PTE_READ);
        uint64 left = segment->file_size - done;

        if (!read_exactly(file, page, segment->offset + done, left < PAGE_SIZE ? left : PAGE_SIZE))
            return "a segment lies outside the file";
    }
    return NULL;
}

static bool read_section(struct inode *file, const struct elf_header *header, unsigned index,
                         struct elf_section *section)
{
    return index < header->section_count &&
           read_exactly(file, section, header->sections_offset + index * sizeof(*section),
                        sizeof(*section));
}

// False if the file is stripped. Sections are not needed to run it, so neither is damage an error.
static bool find_symbols(struct inode *file, const struct elf_header *header,
                         struct elf_section *symbols, struct elf_section *names)
{
    // Backwards, because linkers put them near the end.
    for (unsigned i = header->section_count; i-- > 0 && read_section(file, header, i, symbols);) {
        if (symbols->type == SECTION_SYMBOLS)
            return read_section(file, header, symbols->link, names);
    }
    return false;
}

// The stub that passes two arguments is called sys_sbrk; in older libraries it is sbrk, and passes
// one. Programs that hartslab built before it had the former are stripped.
static enum sbrk_dialect find_dialect(struct inode *file, const struct elf_header *header)
{
    enum sbrk_dialect dialect = SBRK_UNKNOWN;
    struct elf_section symbols, names;
    struct elf_symbol symbol;

    if (!find_symbols(file, header, &symbols, &names))
        return SBRK_ONE_ARGUMENT;
    for (uint64 at = symbols.first_global * sizeof(symbol);
         at < symbols.size && read_exactly(file, &symbol, symbols.offset + at, sizeof(symbol));
         at += sizeof(symbol)) {
        char name[sizeof("sys_sbrk") + 1] = "";

        read_up_to(file, name, (uint)(names.offset + symbol.name), sizeof(name) - 1);
        if (strcmp(name, "sys_sbrk") == 0)
            return SBRK_TWO_ARGUMENTS;
        if (strcmp(name, "sbrk") == 0)
            dialect = SBRK_ONE_ARGUMENT;
    }
    return dialect;
}

// Gives NULL, or why it cannot.
static const char *load_file(struct inode *file, struct program_image *image)
{
    struct elf_header header;
    struct elf_segment segment;
    const char *error = read_header(file, &header);

    if (error)
        return error;
    for (unsigned i = 0; i < header.segment_count; i++) {
        if (!read_exactly(file, &segment, header.segments_offset + i * sizeof(segment),
                          sizeof(segment)))
            return "the program headers lie outside the file";
        if (segment.type == SEGMENT_INTERPRETER)
            return "not a statically linked executable";
        if (segment.type == SEGMENT_LOAD && (segment.memory_size > 0 || segment.file_size > 0))
            error = load_segment(file, &segment, image);
        if (error)
            return error;
    }
    if (!space_lookup(image->space, header.entry, PTE_EXECUTE))
        return "the entry point is not in an executable segment";
    image->entry = header.entry;
    image->dialect = find_dialect(file, &header);
    return NULL;
}

bool elf_load(const char *path, struct program_image *image)
{
    struct inode *file = namespace_get(current_proc()->files->cwd, path);

    if (file == NULL || file->type != T_FILE) {
        inode_put(file);
        return false;
    }

    // One operation covers all the reads, so that the file cannot change between them.
    operation_begin();
    const char *error = load_file(file, image);
    operation_end(true);

    inode_put(file);
    if (error)
        printf("exec %s: %s\n", path, error);
    return !error;
}
