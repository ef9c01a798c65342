#include "tools/simulator/image.h"

#include <err.h>
#include <fcntl.h>
#include <gelf.h>
#include <string.h>
#include <sys/mman.h>

// 0 if there is none such.
static uint64_t symbol_address(Elf *elf, const char *name)
{
    for (Elf_Scn *section = NULL; (section = elf_nextscn(elf, section));) {
        GElf_Shdr header;
        GElf_Sym symbol;

        if (!gelf_getshdr(section, &header) || header.sh_type != SHT_SYMTAB)
            continue;
        for (int i = 0; gelf_getsym(elf_getdata(section, NULL), i, &symbol); i++) {
            const char *its_name = elf_strptr(elf, header.sh_link, symbol.st_name);

            if (its_name && strcmp(its_name, name) == 0)
                return symbol.st_value;
        }
    }
    return 0;
}

void image_open(struct image *image, const char *path)
{
    int file = open(path, O_RDONLY);

    if (file < 0)
        err(1, "cannot open %s, which `make simulate` builds", path);
    elf_version(EV_CURRENT);
    image->elf = elf_begin(file, ELF_C_READ_MMAP, NULL);
    image->dwarf = dwarf_begin_elf(image->elf, DWARF_C_READ, NULL);
    image->data_start = symbol_address(image->elf, "kernel_data");
    image->start = symbol_address(image->elf, "simulator_start");
    image->call = symbol_address(image->elf, "simulator_call");
    image->request = symbol_address(image->elf, "simulator_request");
    image->wait_loops[0].entry = symbol_address(image->elf, "raw_lock_wait");
    image->wait_loops[1].entry = symbol_address(image->elf, "spin_lock_wait");
    if (!image->dwarf || !image->data_start || !image->start || !image->call || !image->request)
        errx(1, "%s is not a guest for the simulator", path);
}

char *image_load(const struct image *image, size_t bytes)
{
    char *memory = zeroed_memory(bytes);
    const char *file = elf_rawfile(image->elf, NULL);
    GElf_Phdr segment;

    for (int i = 0; gelf_getphdr(image->elf, i, &segment); i++) {
        if (segment.p_type != PT_LOAD)
            continue;
        if (segment.p_vaddr - IMAGE_START + segment.p_memsz > bytes)
            errx(1, "the guest does not fit into %zu MiB of memory", bytes >> 20);
        memcpy(memory + (segment.p_vaddr - IMAGE_START), file + segment.p_offset, segment.p_filesz);
    }
    return memory;
}

void *checked(void *memory)
{
    if (!memory)
        errx(1, "out of memory");
    return memory;
}

void *zeroed_memory(size_t bytes)
{
    void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

    if (memory == MAP_FAILED)
        err(1, "cannot get %zu MiB of the host's memory", bytes >> 20);
    return memory;
}
