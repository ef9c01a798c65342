#include "kernel/fs/contents.h"

#include "kernel/fs/dinode.h"
#include "kernel/fs/operation.h"
#include "kernel/proc/usercopy.h"

// How many of `n` bytes from `offset` on lie in the same block.
static uint part_in_block(uint offset, uint n)
{
    uint room = BSIZE - offset % BSIZE;

    return n < room ? n : room;
}

long contents_read(uint number, uint offset, uint n, byte_sink *deliver, uint64 dst)
{
    const struct dinode dinode = dinode_load(number);
    uint left = offset < dinode.size ? dinode.size - offset : 0;

    if (n > left)
        n = left;
    for (uint done = 0, part; done < n; done += part, offset += part) {
        const char *block = dinode_view_block(&dinode, offset / BSIZE);

        part = part_in_block(offset, n - done);
        if (operation_has_failed() || deliver(dst + done, block + offset % BSIZE, part) < 0)
            return -1;
    }
    return operation_has_failed() ? -1 : (long)n;
}

uint contents_write(uint number, uint offset, uint n, uint64 user_src)
{
    // The bytes wait here, so that a bad address leaves no block half changed.
    static _Alignas(uint64) char staged[BSIZE];
    uint done = 0;

    if (offset > dinode_load(number).size)
        return 0;
    while (done < n) {
        uint part = part_in_block(offset + done, n - done);

        operation_make_room(BLOCKS_PER_STORE);
        if (copy_from_user(staged, user_src + done, part) < 0 ||
            !dinode_store(number, offset + done, staged, part))
            break;
        done += part;
    }
    return done;
}
