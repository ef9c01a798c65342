"""What changes in each file of xv6. All that this knows of xv6 is some of its identifiers."""
from __future__ import annotations

import re
from pathlib import PurePosixPath
from typing import Iterable

from hartslab.port.editing import Call, Source, Span
from hartslab.port.plan import MARK, Plan
from hartslab.port.survey import FILE_TABLE, Tree

RESERVE = "slab_port_reserve(16); // pages that only the caches use"


def include(source: Source, header: str, more: str = "") -> None:
    source.add_after_includes(f'#include "{header}" // {MARK}\n{more}')


def make_list(source: Source, name: str, what: str) -> int:
    """Where the Makefile's first definition of this variable ends."""
    found = re.search(rf"^{name}[ \t]*:?=(?:\\\n|.)*", source.text, re.MULTILINE)
    if not found:
        raise source.fault(f"there is no list {name} of {what}")
    return found.end()


def folder_of(source: Source, target: str) -> str:
    """As the Makefile writes it, since some build in a folder apart."""
    found = re.search(rf"([^\s=]*/){re.escape(target)}\b", source.text)
    if not found:
        raise source.fault(f"it does not name {target}, so it is not clear where the port's go")
    return found[1]


def edit_makefile(source: Source, tree: Tree) -> None:
    end = make_list(source, "OBJS", "the kernel's objects")
    if not re.search(r"^CFLAGS[ \t]*[:+]?=", source.text, re.MULTILINE):
        raise source.fault("it sets no CFLAGS")
    folder = folder_of(source, "kalloc.o")
    is_listed = f"{folder}slab.o" in source.text
    unlisted = f"$(filter-out {folder}slab.o,$(SLAB_OBJS))" if is_listed else "$(SLAB_OBJS)"
    source.insert(end, f"""

# {MARK}: the allocator.
SLAB_OBJS = {folder}slab.o
OBJS += {unlisted}
$(SLAB_OBJS): CFLAGS += -O2 -fno-strict-aliasing""")
    if tree.gets_kmalloc:
        source.insert(end, f"""
# xv6 has a kfree() already, which hands blocks on to kmalloc's.
{folder}kmalloc.o: CFLAGS += -Dkfree=kmalloc_free""")


def complete_makefile(source: Source, files: Iterable[str]) -> None:
    """Adds what the port's part lacks, whichever version wrote it."""
    use = re.search(r"^OBJS \+= .*SLAB_OBJS.*\n", source.text, re.MULTILINE)
    if not use:
        raise source.fault("the line that adds SLAB_OBJS to OBJS is gone")
    listed = " ".join(re.findall(r"^SLAB_OBJS(?:\\\n|.)*", source.text, re.MULTILINE))
    objects = [f"{folder_of(source, 'kalloc.o')}{path.stem}.o" for path in map(PurePosixPath, files)
               if path.match("kernel/*.c") and f"/{path.stem}." not in listed]
    if objects:
        source.insert(use.start(), f"SLAB_OBJS += {' '.join(objects)}\n")

    # The lock lab gives its race detector's flags to every object, through a variable.
    for flags in re.findall(r"^\$\(OBJS\) *: *(\w+) *:?= *\$\(KCSAN", source.text, re.MULTILINE):
        line = f"$(SLAB_OBJS): override {flags} := # KCSAN cannot follow atomic operations\n"
        if line not in source.text:
            source.insert(use.end(), line)


def start_allocator(tree: Tree) -> str:
    kmalloc = 'if(!kmalloc_init())\n  panic("kmalloc_init");\n' if tree.gets_kmalloc else ""
    return f"slab_port_init((void*)KERNBASE); // slab allocator\n{kmalloc}"


def include_for_start(source: Source, tree: Tree, more: str) -> None:
    kmalloc = '#include "kmalloc.h"\n' if tree.gets_kmalloc else ""
    layout = "" if "memlayout.h" in source.text else '#include "memlayout.h"\n'
    include(source, "slab.h", kmalloc + layout + more)


def edit_main(source: Source, tree: Tree) -> None:
    pages, files = source.only_call("kinit", "main"), source.only_call("fileinit", "main")
    if files.whole < pages.whole:
        raise source.fault("fileinit() should come after kinit()", files.whole.start)
    include_for_start(source, tree, "\nvoid pipecacheinit(void);" if tree.caches_pipes else "")
    source.add_after_call(pages, start_allocator(tree) +
                          "kmem_set_logging(false); // whether to print the [SLAB] log")
    pipes = "pipecacheinit(); // cache of pipes\n" if tree.caches_pipes else ""
    source.add_after_call(files, pipes + RESERVE)


def only_parameter(source: Source, name: str) -> str:
    function = source.function(name)
    if source.find(",", function.parameters) or not source.find("*", function.parameters):
        raise source.fault(f"{name}() should take one pointer", function.name.start)
    return source.words(function.parameters)[-1]


def edit_kalloc(source: Source, tree: Tree) -> None:
    kalloc, block = source.function("kalloc"), only_parameter(source, "kfree")
    if source.words(kalloc.parameters) not in ([], ["void"]):
        raise source.fault("kalloc() should take no arguments", kalloc.name.start)
    include(source, "slab_port.h")
    if tree.gets_kmalloc:
        source.add_first(source.function("kfree"), f"""\
if(slab_port_owns({block})){{ // from kmalloc() or a cache, and not from kalloc()
  kmalloc_free({block});
  return;
}}

""")
    source.replace(kalloc.name, "kalloc_once")
    source.append("""\
// When no page is free, the slab caches give back what they can spare.
void *
kalloc(void)
{
  void *page = kalloc_once();

  if(page == 0 && slab_port_reap())
    page = kalloc_once();
  return page;
}
""")


def create_cache(name: str) -> str:
    return (f'{name}_cache = kmem_cache_create("{name}", sizeof(struct {name}));\n'
            f'if({name}_cache == 0)\n  panic("no memory for the {name} cache");')


def kept_in_filealloc(source: Source, body: Span) -> tuple[list[Span], list[Span]]:
    """The calls that open it, and the statements that set the new file up beside its `ref`."""
    def statements(pattern: str, start: int, end: int) -> list[Span]:
        return [Span(*found.span(1)) for found in re.compile(
            rf"(?<=[;{{])\s*((?!(?:if|for|while|return)\b){pattern}[^;{{}}]*;)").finditer(
                source.code, start, end) if not re.search(r"ftable|^\w+\s*->\s*ref\b", found[1])]

    first_use = min([use.start for use in source.find("ftable", body)], default=body.start)
    setup = re.compile(r"(?<=[;{])[^;{}]*(?:[^{}]*;)?\s*\w+\s*->\s*ref\s*=\s*1\s*;[^{}]*").search(
        source.code, first_use, body.end)
    return (statements(r"\w+\s*\(", body.start, first_use),
            statements(r"\w+\s*(?:\(|->)", *setup.span()) if setup else [])


def replace_filealloc(source: Source, under_lock: bool) -> None:
    """Unless it does more than can be kept, which would be lost."""
    body = source.function("filealloc").body
    code = source.code[body.start:body.end]
    pointers, counters = re.findall(r"\bfile\s*\*\s*(\w+)", code), re.findall(r"\bint (\w+)", code)
    opening, setup = kept_in_filealloc(source, body)
    known = {"struct", "file", "int", "for", "while", "if", "else", "break", "return", "NULL",
             "acquire", "release", "ftable", "lock", "NFILE", "ref", *pointers, *counters}
    for word in re.compile(r"\b[A-Za-z_]\w*").finditer(source.code, *body):
        is_kept = any(start <= word.start() < end for start, end in opening + setup)
        if (is_kept and word[0] in counters + pointers[1:]) or not (is_kept or word[0] in known):
            raise source.fault("filealloc() is to be replaced, which would lose its use of "
                               + word[0], word.start())
    file = pointers[0] if pointers else "f"
    making = [f"struct file *{file} = kmem_cache_zalloc(file_cache);", f"if({file}){{",
              f"  {file}->ref = 1;", *("  " + source.text[slice(*each)] for each in setup), "}"]
    if under_lock or setup:
        making = ["acquire(&ftable.lock);", *making, "release(&ftable.lock);"]
    lines = [*(source.text[slice(*each)] for each in opening), *making, f"return {file};"]
    source.replace(body, "".join(f"\n  {line}" for line in lines) + "\n")


def free_in_fileclose(source: Source) -> None:
    fileclose, file = source.function("fileclose"), only_parameter(source, "fileclose")
    unlocks = source.calls("release", fileclose.body, naming="ftable")
    if len(unlocks) < 2 or source.depth(unlocks[-1].whole.start) != 1:
        raise source.fault("fileclose() should release ftable's lock once for a file that is still "
                           "in use, and then once for one that is not", fileclose.name.start)
    for use in source.find(file, Span(unlocks[-1].whole.end, fileclose.body.end)):
        raise source.fault(f"fileclose() uses {file} after the place where it is to be freed",
                           use.start)
    source.add_after_call(unlocks[-1], f"kmem_cache_free(file_cache, {file});")


def take_files_from_cache(source: Source, under_lock: bool) -> None:
    """With `under_lock`, whoever holds ftable's lock sees no file that is half made."""
    for table in source.find(FILE_TABLE):
        source.remove(table)
    replace_filealloc(source, under_lock)
    free_in_fileclose(source)


def edit_file(source: Source) -> None:
    include(source, "slab.h", "\nstruct kmem_cache *file_cache;")
    source.add_first(source.function("fileinit"), create_cache("file"))
    take_files_from_cache(source, under_lock=False)


def edit_pipe(source: Source) -> None:
    include(source, "slab.h", "\nstruct kmem_cache *pipe_cache;")
    source.replace(source.only_call("kalloc", "pipealloc").whole, "kmem_cache_alloc(pipe_cache)")
    free = source.only_call("kfree", "pipeclose")
    for call in free, *source.calls("kfree", source.function("pipealloc").body):
        source.replace(Span(call.whole.start, call.arguments.start), "kmem_cache_free(pipe_cache, ")
    body = create_cache("pipe").replace("\n", "\n  ")
    source.append(f"void\npipecacheinit(void)\n{{\n  {body}\n}}\n")


def edit_printf(source: Source) -> None:
    include(source, "slab_port.h")
    for old, new in ("acquire", "slab_console_lock()"), ("release", "slab_console_unlock()"):
        calls = source.calls(old, naming="pr")
        if not calls:
            raise source.fault(f"printing should {old}() pr.lock, which the log's lock replaces")
        for call in calls:
            source.replace(call.whole, new)
    source.add_first(source.function("panic"), "slab_console_panic();")


def edit_uart(source: Source) -> None:
    sends = source.calls("WriteReg", naming="THR")
    if not sends:
        raise source.fault("nothing here sends a byte with WriteReg() to THR")
    include(source, "slab_port.h")
    for call in sends:
        register, comma, byte = source.text[slice(*call.arguments)].partition(",")
        source.replace(call.arguments, f"{register}{comma} slab_console_claim({byte.strip()})")
        source.add_after_call(call, "slab_console_unlock();")


def edit_spinlock(source: Source) -> None:
    if source.find("mycpu ( ) -> noff"):
        source.append(f"""\
// {MARK}: while a lock is held, the allocator puts other caches' destructors off.
int
slab_holds_spinlock(void)
{{
  push_off();
  int holds = mycpu()->noff > 1;
  pop_off();
  return holds;
}}
""")


def edit_for_any_tree(plan: Plan, tree: Tree) -> None:
    """The course's template gets these too."""
    plan.edit_once("Makefile", edit_makefile, tree)
    plan.edit_once("kernel/kalloc.c", edit_kalloc, tree)
    plan.edit_once(tree.printf_file, edit_printf)
    plan.edit_once("kernel/uart.c", edit_uart)


def add_caches(plan: Plan, tree: Tree) -> None:
    plan.edit_once("kernel/main.c", edit_main, tree)
    if tree.caches_files:
        plan.edit_once("kernel/file.c", edit_file)
    if tree.caches_pipes:
        plan.edit_once("kernel/pipe.c", edit_pipe)


# These change a main.c that is already ported.

def logging_call(source: Source) -> Call:
    has_commands = source.calls("slab_set_logging")
    return source.only_call("slab_set_logging" if has_commands else "kmem_set_logging", "main")


def set_logging(source: Source, on: bool) -> None:
    source.replace(logging_call(source).arguments, str(on).lower())


def add_cost(source: Source) -> None:
    if not source.calls("slab_cost"):
        source.add_after_call(logging_call(source), "slab_cost(); // prints what the calls cost")
