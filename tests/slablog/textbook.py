"""A student's slab allocator, simulated: one lock, no [slab] lines, a header in each page."""
import random

SIZE, PER_SLAB, CACHE = 504, 8, 0x87f59000
FILE = "tp: 2, ref: 1, readable: 1, writable: 0, pipe: 0x0000000000000000, off: 0, major: 0"


def at(address):
    return f"0x{address:016x}"


def page_of(address):
    return address & ~0xfff


def release_line(slab):
    return f"[SLAB] slab {at(slab)} (file) is freed due to save memory"


class Textbook:
    def __init__(self, holding=0, in_cache=7, omit_full=False, raw_links=False, reuse_pages=True,
                 omit_empty=False, release_oldest=False):
        self.in_cache, self.omit_full, self.raw_links = in_cache, omit_full, raw_links
        self.reuse_pages, self.omit_empty = reuse_pages, omit_empty
        self.release_oldest = release_oldest
        self.own = self.objects_of(CACHE)[::-1]  # a free list has its head last
        self.partial, self.full, self.spare_pages = {}, {}, []
        self.next_page = 0x88000000
        self.live = []
        self.lines = [
            "xv6 kernel is booting", "", "[FILE] fileinit",
            f"[SLAB] New kmem_cache (name: file, object size: {SIZE} bytes, at: {at(CACHE)}, max "
            f"objects per slab: {PER_SLAB}, support in cache obj: {in_cache}) is created",
            "init: starting sh"]
        for _ in range(holding):
            self.alloc()

    def objects_of(self, slab):
        first, count = (slab + 96, self.in_cache) if slab == CACHE else (slab + 24, PER_SLAB)
        return [first + SIZE * index for index in range(count)]

    def log(self, text):
        self.lines.append("[SLAB] " + text)

    def new_slab(self):
        if not self.spare_pages:
            self.spare_pages.append(self.next_page)
            self.next_page += 4096
        slab = self.spare_pages.pop()
        self.partial[slab] = self.objects_of(slab)[::-1]
        self.log(f"A new slab {at(slab)} (file) is allocated")

    def alloc(self, skip_own=False, force_new=False):
        self.log("Alloc request on cache file")
        if self.own and not skip_own:
            address = self.own.pop()
        else:
            if force_new or not self.partial:
                self.new_slab()
            slab = next(reversed(self.partial))
            address = self.partial[slab].pop()
            if not self.partial[slab]:
                self.full[slab] = self.partial.pop(slab)
        self.log(f"Object {at(address)} in slab {at(page_of(address))} (file) is allocated and "
                 "initialized")
        self.live.append(address)
        return address

    def free(self, index=-1, stay_full=False):
        self.live[index], self.live[-1] = self.live[-1], self.live[index]
        address = self.live.pop()
        slab = page_of(address)
        self.log(f"Free {at(address)} in slab {at(slab)} (file)")
        if slab == CACHE:
            self.own.append(address)
        elif stay_full:
            self.full[slab].append(address)
        else:
            self.full.pop(slab, None)
            self.partial.setdefault(slab, []).append(address)
            if len(self.partial[slab]) == PER_SLAB and len(self.partial) > 2:
                if self.release_oldest:
                    slab = next(old for old, free in self.partial.items() if len(free) == PER_SLAB)
                del self.partial[slab]
                if self.reuse_pages:
                    self.spare_pages.append(slab)
                self.lines.append(release_line(slab))
        self.log("End of free")

    def free_all(self):
        while self.live:
            self.free()

    def dump(self):
        self.log(f"kmem_cache {{ name: file, object_size: {SIZE}, at: {at(CACHE)}, "
                 f"in_cache_obj: {self.in_cache} }}")
        self.dump_list("cache", {CACHE: self.own} if self.in_cache else {})
        self.dump_list("partial", self.partial)
        self.dump_list("full", {} if self.omit_full else self.full)
        self.log("print_kmem_cache end")

    def dump_list(self, name, slabs):
        if any(len(free) < PER_SLAB or not self.omit_empty for free in slabs.values()):
            self.log(f"   [ {name:7} slabs ]")
        links = [slab + 8 if self.raw_links else slab for slab in slabs][1:]
        links.append(CACHE + 48 if self.raw_links and name != "cache" else 0)
        for (slab, free), link in zip(slabs.items(), links):
            if self.omit_empty and len(free) == PER_SLAB:
                continue
            in_use = "" if slab == CACHE else f"in_use: {PER_SLAB - len(free)}, "
            self.log(f"       [ slab {at(slab)} ] {{ freelist: {at(free[-1] if free else 0)}, "
                     f"{in_use}nxt: {at(link)} }}")
            successors = dict(zip(free, [0, *free]))
            for index, address in enumerate(self.objects_of(slab)):
                fields = "tp: -2013925376, ref: 0" if address in successors else FILE
                self.log(f"          [ idx {index} ] {{ addr: {at(address)}, as_ptr: "
                         f"{at(successors.get(address, 0x100000002))}, as_obj: {{ {fields} }} }}")

    def churn(self, line_count, peak, seed=1, dump_every=100):
        """Swing between no objects and `peak` of them until the log is long enough."""
        chance = random.Random(seed)
        growing, operations = True, 0
        while len(self.lines) < line_count:
            growing = len(self.live) < (peak if growing else 1)
            if not self.live or chance.random() < (0.8 if growing else 0.2):
                self.alloc()
            else:
                self.free(chance.randrange(len(self.live)))
            operations += 1
            if operations % dump_every == 0:
                self.dump()
        return self
