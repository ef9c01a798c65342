"""A per-CPU log of each format, with every kind of [slab] line, short enough to follow by eye.

Two objects fit a slab, and two a magazine. A stands for a slab's address, A0 and A1 for its
objects', and K for the cache's.
"""
import re

FORMAT_1 = """
[SLAB] New kmem_cache (name: big, object size: 2048 bytes, at: K, max objects per slab: 2, \
support in cache obj: 1) is created
[slab] cache (big) { policy: percpu, magazine: 2, slab_pages: 1, stride: 2048, first_offset: 0 }
[SLAB] Alloc request on cache big
[slab] hart 0 refill (big) { slab: K, from: node, count: 1, objects: [K1] }
[slab] hart 0 alloc (big) served by node
[SLAB] Object K1 in slab K (big) is allocated and initialized
[SLAB] Alloc request on cache big
[SLAB] A new slab A (big) is allocated
[slab] hart 0 activates slab A (big)
[slab] hart 0 refill (big) { slab: A, from: active, count: 2, objects: [A0, A1] }
[slab] hart 0 alloc (big) served by page
[SLAB] Object A1 in slab A (big) is allocated and initialized
[SLAB] Alloc request on cache big
[slab] hart 0 alloc (big) served by magazine
[SLAB] Object A0 in slab A (big) is allocated and initialized
[SLAB] Alloc request on cache big
[slab] hart 0 retires slab A (big)
[SLAB] A new slab B (big) is allocated
[slab] hart 0 activates slab B (big)
[slab] hart 0 refill (big) { slab: B, from: active, count: 1, objects: [B0] }
[slab] hart 0 alloc (big) served by page
[SLAB] Object B0 in slab B (big) is allocated and initialized
[SLAB] Alloc request on cache big
[SLAB] A new slab C (big) is allocated
[SLAB] A new slab D (big) is allocated
[SLAB] A new slab E (big) is allocated
[slab] hart 1 refill (big) { slab: C, from: node, count: 1, objects: [C0] }
[slab] hart 1 alloc (big) served by page
[SLAB] Object C0 in slab C (big) is allocated and initialized
[SLAB] Free A0 in slab A (big)
[slab] hart 1 free (big) served by magazine
[SLAB] End of free
[SLAB] Free A1 in slab A (big)
[slab] hart 1 free (big) served by magazine
[SLAB] End of free
[SLAB] Free B0 in slab B (big)
[slab] hart 1 drain (big) { slab: A, to: node, count: 2, objects: [A0, A1] }
[SLAB] slab A (big) is freed due to save memory
[slab] hart 1 free (big) served by node
[SLAB] End of free
[SLAB] Free C0 in slab C (big)
[slab] hart 1 free (big) served by magazine
[SLAB] End of free
[slab] hart 0 alloc (big) failed: out of memory
[slab] flush (big)
[slab] slab D (big) is released by a flush
[slab] slab E (big) is released by a flush
[SLAB] kmem_cache { name: big, object_size: 2048, at: K, in_cache_obj: 1 }
[SLAB]    [ cache    slabs ]
[SLAB]        [ slab K ] { freelist: NULL, nxt: NULL }
[SLAB]           [ idx 0 ] { addr: K1, as_ptr: NULL, as_obj: { } }
[SLAB]    [ partial slabs ]
[SLAB]        [ slab B ] { freelist: B1, in_use: 1, hart: 0, nxt: C }
[SLAB]           [ idx 0 ] { addr: B0, as_ptr: NULL, as_obj: { } }
[SLAB]           [ idx 1 ] { addr: B1, as_ptr: NULL, as_obj: { } }
[SLAB]        [ slab C ] { freelist: C1, in_use: 1, nxt: NULL }
[SLAB]           [ idx 0 ] { addr: C0, as_ptr: NULL, as_obj: { } }
[SLAB]           [ idx 1 ] { addr: C1, as_ptr: NULL, as_obj: { } }
[slab] hart 0 magazine { count: 0, objects: [] }
[slab] hart 1 magazine { count: 2, objects: [B0, C0] }
[SLAB] print_kmem_cache end
[slab] flush (big)
[slab] hart 1 drain (big) { slab: B, to: shared, count: 1, objects: [B0] }
[slab] hart 1 drain (big) { slab: C, to: node, count: 1, objects: [C0] }
[slab] hart 0 retires slab B (big)
[slab] slab B (big) is released by a flush
[slab] cache (big) is destroyed
""".lstrip()

# Here a hart's own magazine holds one object, and a spare two.
FORMAT_2 = """
[SLAB] New kmem_cache (name: big, object size: 2048 bytes, at: K, max objects per slab: 2, \
support in cache obj: 0) is created
[slab] cache (big) { policy: percpu, magazine: 1, slab_pages: 1, stride: 2048, first_offset: 0, \
depot: 1, spare: 2 }
""".lstrip() + "".join(f"""\
[SLAB] Alloc request on cache big
[SLAB] A new slab {slab} (big) is allocated
[slab] hart 0 refill (big) {{ slab: {slab}, from: node, count: 2, objects: [{slab}1, {slab}0] }}
[slab] hart 0 alloc (big) served by page
[SLAB] Object {slab}0 in slab {slab} (big) is allocated and initialized
[SLAB] Alloc request on cache big
[slab] hart 0 alloc (big) served by magazine
[SLAB] Object {slab}1 in slab {slab} (big) is allocated and initialized
""" for slab in "AB") + """\
[SLAB] Free A0 in slab A (big)
[slab] hart 0 free (big) served by magazine
[SLAB] End of free
[SLAB] Free A1 in slab A (big)
[slab] hart 0 stow (big) { to: shelf, count: 1, objects: [A0] }
[slab] hart 0 free (big) served by shelf
[SLAB] End of free
[SLAB] Free B0 in slab B (big)
[slab] hart 0 free (big) served by magazine
[SLAB] End of free
[SLAB] Free B1 in slab B (big)
[slab] hart 0 stow (big) { to: depot, count: 2, objects: [A1, B0] }
[slab] hart 0 free (big) served by depot
[SLAB] End of free
[SLAB] kmem_cache { name: big, object_size: 2048, at: K, in_cache_obj: 0 }
[SLAB]    [ full    slabs ]
[SLAB]        [ slab A ] { freelist: NULL, in_use: 2, max_objs: 2, nxt: B }
[SLAB]           [ idx 0 ] { addr: A0, as_ptr: NULL, as_obj: { } }
[SLAB]           [ idx 1 ] { addr: A1, as_ptr: NULL, as_obj: { } }
[SLAB]        [ slab B ] { freelist: NULL, in_use: 2, max_objs: 2, nxt: NULL }
[SLAB]           [ idx 0 ] { addr: B0, as_ptr: NULL, as_obj: { } }
[SLAB]           [ idx 1 ] { addr: B1, as_ptr: NULL, as_obj: { } }
[slab] hart 0 magazine { count: 1, objects: [B1] }
[slab] hart 0 shelf magazine { count: 1, objects: [A0] }
[slab] hart 1 magazine { count: 0, objects: [] }
[slab] depot magazine { count: 2, objects: [A1, B0] }
[SLAB] print_kmem_cache end
[SLAB] Alloc request on cache big
[slab] hart 1 load (big) { from: depot, count: 2, objects: [A1, B0] }
[slab] hart 1 alloc (big) served by depot
[SLAB] Object B0 in slab B (big) is allocated and initialized
[slab] flush (big)
[slab] hart 0 drain (big) { slab: B, to: node, count: 1, objects: [B1] }
[slab] hart 0 load (big) { from: shelf, count: 1, objects: [A0] }
[slab] hart 0 drain (big) { slab: A, to: node, count: 1, objects: [A0] }
"""

# Hart 0 comes to own three slabs, and hart 1 frees their objects through its outbox.
FORMAT_3 = """
[SLAB] New kmem_cache (name: big, object size: 2048 bytes, at: K, max objects per slab: 2, \
support in cache obj: 1) is created
[slab] cache (big) { policy: percpu, magazine: 2, slab_pages: 1, stride: 2048, first_offset: 0, \
depot: 8, outbox: 2 }
[SLAB] Alloc request on cache big
[slab] hart 0 activates slab K (big)
[slab] hart 0 refill (big) { slab: K, from: active, count: 1, objects: [K1] }
[slab] hart 0 alloc (big) served by node
[SLAB] Object K1 in slab K (big) is allocated and initialized
""".lstrip() + "".join(f"""\
[SLAB] Alloc request on cache big
[SLAB] A new slab {slab} (big) is allocated
[slab] hart 0 activates slab {slab} (big)
[slab] hart 0 refill (big) {{ slab: {slab}, from: active, count: 2, \
objects: [{slab}1, {slab}0] }}
[slab] hart 0 alloc (big) served by page
[SLAB] Object {slab}0 in slab {slab} (big) is allocated and initialized
[SLAB] Alloc request on cache big
[slab] hart 0 alloc (big) served by magazine
[SLAB] Object {slab}1 in slab {slab} (big) is allocated and initialized
""" for slab in "AB") + """\
[SLAB] Free A0 in slab A (big)
[slab] hart 1 sets aside A0 (big)
[slab] hart 1 free (big) served by outbox
[SLAB] End of free
[SLAB] Free B0 in slab B (big)
[slab] hart 1 sets aside B0 (big)
[slab] hart 1 free (big) served by outbox
[SLAB] End of free
[SLAB] Free A1 in slab A (big)
[slab] hart 1 drain (big) { slab: B, to: shared, count: 1, objects: [B0] }
[slab] hart 1 drain (big) { slab: A, to: shared, count: 1, objects: [A0] }
[slab] hart 1 sets aside A1 (big)
[slab] hart 1 free (big) served by node
[SLAB] End of free
[SLAB] Free B1 in slab B (big)
[slab] hart 0 free (big) served by magazine
[SLAB] End of free
[SLAB] kmem_cache { name: big, object_size: 2048, at: K, in_cache_obj: 1 }
[SLAB]    [ cache    slabs ]
[SLAB]        [ slab K ] { freelist: NULL, hart: 0, nxt: NULL }
[SLAB]           [ idx 0 ] { addr: K1, as_ptr: NULL, as_obj: { } }
[SLAB]    [ partial slabs ]
[SLAB]        [ slab A ] { freelist: A0, in_use: 1, hart: 0, nxt: B }
[SLAB]           [ idx 0 ] { addr: A0, as_ptr: NULL, as_obj: { } }
[SLAB]           [ idx 1 ] { addr: A1, as_ptr: NULL, as_obj: { } }
[SLAB]        [ slab B ] { freelist: B0, in_use: 1, hart: 0, nxt: NULL }
[SLAB]           [ idx 0 ] { addr: B0, as_ptr: NULL, as_obj: { } }
[SLAB]           [ idx 1 ] { addr: B1, as_ptr: NULL, as_obj: { } }
[slab] hart 0 magazine { count: 1, objects: [B1] }
[slab] hart 1 magazine { count: 0, objects: [] }
[slab] hart 1 outbox magazine { count: 1, objects: [A1] }
[SLAB] print_kmem_cache end
[slab] flush (big)
[slab] hart 1 drain (big) { slab: A, to: shared, count: 1, objects: [A1] }
[slab] hart 0 retires slab A (big)
[slab] slab A (big) is released by a flush
[slab] hart 0 retires slab K (big)
"""

# Each hart has a node. Hart 1 frees hart 0's objects, and adopts one of its slabs.
FORMAT_4 = """
[SLAB] New kmem_cache (name: big, object size: 2048 bytes, at: K, max objects per slab: 2, \
support in cache obj: 0) is created
[slab] cache (big) { policy: percpu, magazine: 1, slab_pages: 1, stride: 2048, first_offset: 0, \
depot: 8, outbox: 2, nodes: 2, free_set: bits }
""".lstrip() + "".join(f"""\
[SLAB] Alloc request on cache big
[SLAB] A new slab {slab} (big) is allocated
[slab] slab {slab} (big) is on node 0
[slab] hart 0 activates slab {slab} (big)
[slab] hart 0 refill (big) {{ slab: {slab}, from: active, count: 1, objects: [{slab}0] }}
[slab] hart 0 alloc (big) served by page
[SLAB] Object {slab}0 in slab {slab} (big) is allocated and initialized
[SLAB] Alloc request on cache big
[slab] hart 0 refill (big) {{ slab: {slab}, from: active, count: 1, objects: [{slab}1] }}
[slab] hart 0 alloc (big) served by active
[SLAB] Object {slab}1 in slab {slab} (big) is allocated and initialized
""" for slab in "AB") + """\
[SLAB] Free A0 in slab A (big)
[slab] hart 1 sets aside A0 (big)
[slab] hart 1 free (big) served by outbox
[SLAB] End of free
[SLAB] Free B0 in slab B (big)
[slab] hart 1 sets aside B0 (big)
[slab] hart 1 free (big) served by outbox
[SLAB] End of free
[SLAB] Free A1 in slab A (big)
[slab] hart 1 drain (big) { slab: B, to: node, count: 1, objects: [B0] }
[slab] hart 1 drain (big) { slab: A, to: node, count: 1, objects: [A0] }
[slab] hart 1 sets aside A1 (big)
[slab] hart 1 free (big) served by node
[SLAB] End of free
[SLAB] Alloc request on cache big
[slab] hart 1 adopts slab B (big) from node 0
[slab] hart 1 activates slab B (big)
[slab] hart 1 refill (big) { slab: B, from: active, count: 1, objects: [B0] }
[slab] hart 1 alloc (big) served by node
[SLAB] Object B0 in slab B (big) is allocated and initialized
[SLAB] Alloc request on cache big
[SLAB] A new slab C (big) is allocated
[slab] slab C (big) is on node 1
[slab] hart 1 activates slab C (big)
[slab] hart 1 refill (big) { slab: C, from: active, count: 1, objects: [C0] }
[slab] hart 1 alloc (big) served by page
[SLAB] Object C0 in slab C (big) is allocated and initialized
[SLAB] kmem_cache { name: big, object_size: 2048, at: K, in_cache_obj: 0 }
[SLAB]    [ partial slabs ]
[SLAB]        [ slab A ] { freelist: A0, in_use: 1, node: 0, nxt: C }
[SLAB]           [ idx 0 ] { addr: A0, as_ptr: NULL, as_obj: { } }
[SLAB]           [ idx 1 ] { addr: A1, as_ptr: NULL, as_obj: { } }
[SLAB]        [ slab C ] { freelist: C1, in_use: 1, hart: 1, node: 1, nxt: NULL }
[SLAB]           [ idx 0 ] { addr: C0, as_ptr: NULL, as_obj: { } }
[SLAB]           [ idx 1 ] { addr: C1, as_ptr: NULL, as_obj: { } }
[SLAB]    [ full    slabs ]
[SLAB]        [ slab B ] { freelist: NULL, in_use: 2, node: 1, nxt: NULL }
[SLAB]           [ idx 0 ] { addr: B0, as_ptr: NULL, as_obj: { } }
[SLAB]           [ idx 1 ] { addr: B1, as_ptr: NULL, as_obj: { } }
[slab] hart 0 magazine { count: 0, objects: [] }
[slab] hart 1 magazine { count: 0, objects: [] }
[slab] hart 1 outbox magazine { count: 1, objects: [A1] }
[slab] hart 1 active { count: 1, objects: [C1] }
[SLAB] print_kmem_cache end
[slab] flush (big)
[slab] hart 1 drain (big) { slab: A, to: node, count: 1, objects: [A1] }
[slab] slab A (big) is released by a flush
[slab] hart 1 retires slab C (big)
[slab] cache (big) { policy: percpu, magazine: 0, slab_pages: 1, stride: 2048, first_offset: 0, \
depot: 8, outbox: 0, nodes: 2, free_set: bits }
[SLAB] Free C0 in slab C (big)
[slab] hart 0 returns C0 (big)
[SLAB] slab C (big) is freed due to save memory
[slab] hart 0 free (big) served by node
[SLAB] End of free
[SLAB] Alloc request on cache big
[SLAB] A new slab D (big) is allocated
[slab] slab D (big) is on node 0
[slab] slab D (big) is short { slab_pages: 1, max_objs: 1 }
[slab] hart 0 activates slab D (big)
[slab] hart 0 alloc (big) served by page
[SLAB] Object D0 in slab D (big) is allocated and initialized
[SLAB] Free D0 in slab D (big)
[slab] hart 0 free (big) served by active
[SLAB] End of free
"""


def expand(script):
    def address(match):
        if match[0] == "NULL":
            return f"0x{0:016x}"
        page = 0x80100000 + 4096 * "KABCDE".index(match[1])
        return f"0x{page + 2048 * int(match[2] or 0):016x}"
    return re.sub(r"NULL|\b([KA-E])([01]?)\b(?! new)", address, script).splitlines()


SCRIPTS = {1: FORMAT_1, 2: FORMAT_2, 3: FORMAT_3, 4: FORMAT_4}
LOGS = {version: expand(script) for version, script in SCRIPTS.items()}
