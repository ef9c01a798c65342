#include "kernel/arch/paging.h"

#include "kernel/arch/csr.h"
#include "kernel/arch/stack.h"
#include "kernel/lib/string.h"

#define SATP_SV39    (8UL << 60)
#define IMAGE_TABLES 4 // of 2 MiB each; kernel.ld checks that they suffice
#define TOP_PAGE     (0 - PAGE_SIZE)

static struct page_table kernel_root;
static struct page_table image_directories[2], image_tables[IMAGE_TABLES];
static struct page_table top_directory, top_table;
static char spill_page[PAGE_SIZE] __attribute__((aligned(PAGE_SIZE))); // see trap_entry.S

static uint64 direct_map_entry(uint64 address)
{
    uint64 permissions = PTE_READ | PTE_WRITE;

    if (address >= (uint64)kernel_start && address < (uint64)kernel_data)
        permissions = address < (uint64)kernel_rodata ? PTE_READ | PTE_EXECUTE : PTE_READ;
    return pte_for_page((void *)address, permissions);
}

// Replaces the large page that holds `address` in `parent`, a table at `level`, by smaller ones.
static void split(struct page_table *parent, int level, uint64 address, struct page_table *child)
{
    uint64 start = address & ~(level_span(level) - 1);

    for (unsigned i = 0; i < TABLE_ENTRIES; i++)
        child->entries[i] = direct_map_entry(start + i * level_span(level - 1));
    *table_entry(parent, address, level) = pte_for_table(child);
}

void paging_init(void)
{
    for (uint64 offset = 0; offset < DIRECT_MAP_SIZE; offset += level_span(ROOT_LEVEL)) {
        uint64 address = DIRECT_MAP + offset;

        *table_entry(&kernel_root, address, ROOT_LEVEL) = direct_map_entry(address);
    }

    // The image is mapped page by page, for its permissions and its stacks' guard pages.
    struct page_table *directory = image_directories;

    split(&kernel_root, ROOT_LEVEL, (uint64)kernel_start, directory);
    for (unsigned i = 0; i < IMAGE_TABLES; i++) {
        uint64 address = (uint64)kernel_start + i * level_span(1);

        if (i > 0 && address % level_span(ROOT_LEVEL) == 0) // it runs on into the next gigabyte
            split(&kernel_root, ROOT_LEVEL, address, ++directory);
        split(directory, 1, address, &image_tables[i]);
    }

    *table_entry(&kernel_root, TOP_PAGE, ROOT_LEVEL) = pte_for_table(&top_directory);
    *table_entry(&top_directory, TOP_PAGE, 1) = pte_for_table(&top_table);
    *table_entry(&top_table, TOP_PAGE, 0) = pte_for_page(spill_page, PTE_READ | PTE_WRITE);
}

void paging_guard_stacks(void)
{
    for (size_t slot = 0; slot < stack_slots(); slot++) {
        uint64 guard = (uint64)kernel_stacks[slot];

        *table_entry(&image_tables[(guard - (uint64)kernel_start) / level_span(1)], guard, 0) = 0;
    }
    tlb_flush();
}

void paging_init_root(struct page_table *root)
{
    const size_t half = TABLE_ENTRIES / 2;

    memset(root->entries, 0, PAGE_SIZE / 2);
    memcpy(root->entries + half, kernel_root.entries + half, PAGE_SIZE / 2);
}

void paging_activate(const struct page_table *root)
{
    tlb_flush(); // the stores that built the table must come before the first walk of it
    csr_write(satp, SATP_SV39 | virt_to_phys(root ? root : &kernel_root) >> PAGE_SHIFT);
    tlb_flush();
    instruction_barrier(); // another hart may have loaded this program
}
