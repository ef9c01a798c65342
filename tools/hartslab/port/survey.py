"""Finds out what kind of xv6 a folder holds, and names what stands in the way of a port."""
from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator, Mapping

from hartslab.port.editing import NotUnderstood, Source, code_only
from hartslab.port.plan import MARK, Plan

# The names that the port brings, and that an xv6 with an allocator of its own would have.
CACHE_NAMES = ("kmem_cache", "kmem_cache_create", "kmem_cache_alloc", "kmem_init", "kalloc_once",
               "file_cache", "pipe_cache", "pipecacheinit")
KMALLOC_NAMES = ("kmalloc", "kzalloc", "krealloc", "ksize", "kmalloc_init", "kmalloc_free")
COURSE_NAMES = ("kmem_cache", "file_cache")
FILE_TABLE = "struct file file [ NFILE ] ;"
SKELETONS = ("kernel/slab.h", "kernel/slab.c")


@dataclass
class Tree:
    is_ported: bool
    is_course: bool
    gets_kmalloc: bool  # not if it has one of its own
    caches_files: bool
    caches_pipes: bool
    printf: str
    printf_file: str
    mebibytes: int  # that QEMU is given
    skeletons: tuple[str, ...]  # files that are there to be filled in


def check_layout(folder: Path) -> None:
    for name in "Makefile", "kernel/main.c", "kernel/kalloc.c", "kernel/file.c":
        if (folder / name).is_file():
            continue
        if (folder / "x86.h").exists() or any(folder.glob("*/x86.h")):
            raise NotUnderstood("x86.h: this is xv6 for the x86, and the port is for xv6-riscv")
        for inner in sorted(folder.glob("*/kernel/kalloc.c")):
            raise NotUnderstood(f"{name}: there is no such file; is the top of xv6-riscv "
                                f"{inner.parents[1]}?")
        for moved in sorted(folder.glob(f"*/**/{Path(name).stem}.*")):
            if moved.suffix in (".c", ".cc", ".cpp", ".rs") and "kernel" in moved.parts:
                raise NotUnderstood(f"{moved.relative_to(folder)}: the port needs this as {name}; "
                                    "a kernel that is laid out otherwise can use the bundle")
        raise NotUnderstood(f"{name}: there is no such file; is this the top of xv6-riscv?")


def kernel_sources(plan: Plan) -> Iterator[Source]:
    for path in sorted(plan.tree.glob("kernel/**/*.[ch]")):
        if path.is_file():
            yield plan.source(path.relative_to(plan.tree).as_posix())


def find_printf(sources: list[Source]) -> tuple[str, str]:
    for name in "printf", "printk":
        for source in sources:
            if source.name.endswith(".c") and source.definitions(name):
                return name, source.name
    raise NotUnderstood("kernel: no file here defines printf() or printk()")


def find_memory(plan: Plan) -> int:
    layout = plan.source("kernel/memlayout.h")
    top = re.search(r"#\s*define\s+PHYSTOP\b.*\b(?!uint|unsigned|long)[a-z]",
                    code_only(layout.text))
    if top:
        raise layout.fault("PHYSTOP should be a constant, to size a table of pages", top.start())
    size = re.search(r" -m (\d+)([MG]?)\b", plan.source("Makefile").text)
    return int(size[1]) * (1024 if size[2] == "G" else 1) if size else 128


def is_skeleton(plan: Plan) -> bool:
    """A solution has to take a page somewhere, and to link its slabs."""
    code, header = plan.source("kernel/slab.c"), plan.source("kernel/slab.h")
    return not (code.find("kalloc") or code.find("->")) and bool(header.find("struct slab { }"))


def can_cache_files(plan: Plan, sources: list[Source]) -> bool:
    """Not if they have left their table already, or if more than filealloc() needs it."""
    files = plan.source("kernel/file.c")
    if MARK in files.text:
        return True
    search = files.function("filealloc").body
    reasons = [] if files.find(FILE_TABLE) else [files.fault("there is no table of NFILE files")]
    for source in sources:
        reasons += [source.fault("this uses the table of files", use.start)
                    for use in source.find("ftable . file")
                    if source.name != files.name or not search.start <= use.start < search.end]
    if reasons:
        plan.notes.append(f"files get no cache: {reasons[0]}")
    return not reasons


def can_cache_pipes(plan: Plan) -> bool:
    pipes = plan.source("kernel/pipe.c")
    if MARK in pipes.text or len(pipes.calls("kalloc", pipes.function("pipealloc").body)) == 1:
        return True
    plan.notes.append("pipes get no cache: pipealloc() does not take one page from kalloc()")
    return False


def survey(plan: Plan) -> Tree:
    check_layout(plan.tree)
    sources = list(kernel_sources(plan))
    makefile = plan.source("Makefile").text
    is_ported = MARK in makefile or any(MARK in source.text for source in sources)
    is_course = plan.has("kernel/mp2_checker.h")
    if MARK in makefile:
        gets_kmalloc = "-Dkfree=kmalloc_free" in makefile
    else:
        own = [source for source in sources if Path(source.name).stem == "kmalloc"
               or any(source.find(name) for name in KMALLOC_NAMES)]
        gets_kmalloc = not own or is_ported and "slab_port_owns" in plan.source(
            "kernel/kalloc.c").text
        if not gets_kmalloc:
            plan.notes.append(f"the port's kmalloc() is left out: {own[0].name} has such names")
    if is_course and not is_ported and not is_skeleton(plan):
        raise NotUnderstood("kernel/slab.c: the skeleton has been worked on, and the port would "
                            "replace that work; port a fresh copy of the template")
    return Tree(is_ported, is_course, gets_kmalloc, is_course or can_cache_files(plan, sources),
                not is_course and can_cache_pipes(plan), *find_printf(sources),
                find_memory(plan), SKELETONS if is_course and not is_ported else ())


def refuse_clashes(plan: Plan, tree: Tree, files: Mapping[str, str], new_commands: bool) -> None:
    for name in files:
        is_new = not tree.is_ported or new_commands and re.match(r"user/|.*_commands", name)
        if is_new and name not in tree.skeletons and plan.has(name):
            raise NotUnderstood(f"{name}: the port has a file of this name; if yours is a slab "
                                "allocator, take that out first, or else rename it")
    if tree.is_ported:
        return
    names = [name for name in CACHE_NAMES if not (tree.is_course and name in COURSE_NAMES)]
    tags = re.findall(r"^(?:extern .*)?struct (\w+) \{", files["kernel/slab.h"], re.MULTILINE)
    for source in kernel_sources(plan):
        if source.name in files:
            continue
        # A struct that only one .c file knows is in nobody's way.
        clashes = names + [f"struct {tag} {{" for tag in sorted(tags) if source.name.endswith(".h")]
        for name in clashes:
            for use in source.find(name):
                raise source.fault(f"the port defines {name.rstrip(' {')}, which is in use here",
                                   use.start)
