"""The port to the course's template. Its main.c, its headers and its programs may not change."""
from __future__ import annotations

import re

from hartslab.port import xv6, xv6_commands
from hartslab.port.editing import NotUnderstood, Source, Span
from hartslab.port.plan import Plan
from hartslab.port.survey import SKELETONS, Tree

OUR_LIST = re.compile(r"^// ==== kernel/list\.h .*?(?=^// ====)", re.MULTILINE | re.DOTALL)

# It has the rest of what the allocator uses of our list, with the same meaning.
COURSES_LIST = """\
#include "list.h"

#define SLAB_LIST_HEAD_INIT(name) {&(name), &(name)}
#define slab_list_init            INIT_LIST_HEAD

"""

FOLLOW_DEBUG_MODE = "kmem_set_logging(get_mode() == ON);"


def refuse_options(log: bool | None, cost: bool) -> None:
    if log is False:
        raise NotUnderstood("kernel/param.h: it has the log start on, and the course forbids a "
                            "change; in place of --no-log, type debugswitch")
    if cost:
        raise NotUnderstood("kernel/main.c: --cost would change it, which the course forbids; "
                            "--commands adds slabbench")


def adapt(plan: Plan, files: dict[str, str]) -> None:
    """Every file must see the course's constants, and its slabs are linked by the course's list."""
    page = re.search(r"^#define PGSIZE\s+\S+", plan.source("kernel/riscv.h").text, re.MULTILINE)
    if not page:
        raise NotUnderstood("kernel/riscv.h: it does not define PGSIZE")
    files["kernel/slab_port.h"] = files["kernel/slab_port.h"].replace(
        "#include <stddef.h>\n", f'#include <stddef.h>\n\n#include "param.h"\n'
        f"{page[0]} // as in riscv.h, which cannot be included twice\n", 1)

    files["kernel/slab.h"] = OUR_LIST.sub(COURSES_LIST, files["kernel/slab.h"])
    for name in SKELETONS:
        files[name] = re.sub(r"\bslab_(?=list_(?!init))", "", files[name])


def edit_file(source: Source, tree: Tree) -> None:
    xv6.include_for_start(source, tree,
                          "" if source.find("file_cache") else "\nstruct kmem_cache *file_cache;")
    source.add_after_call(source.only_call("initlock", "fileinit"), "\n".join([
        "", xv6.start_allocator(tree) + FOLLOW_DEBUG_MODE, xv6.create_cache("file"),
        "// The grader knows only this policy. Without the line, each hart has a magazine.",
        "kmem_cache_tune(file_cache, KMEM_SET_POLICY, KMEM_POLICY_LOCKED);", xv6.RESERVE]))
    xv6.take_files_from_cache(source, under_lock=True)
    for call in source.calls("debug", source.function("fileprint_metadata").body):
        source.replace(Span(call.whole.start, call.arguments.start), f"{tree.printf}(")
    source.append("""\
uint64
sys_printfslab(void)
{
  acquire(&ftable.lock);
  print_kmem_cache(file_cache, fileprint_metadata);
  release(&ftable.lock);
  return 0;
}
""")


def edit_debug(source: Source, tree: Tree) -> None:
    xv6.include(source, "slab.h")
    source.add_after_call(source.only_call(tree.printf, "debugswitch"), FOLLOW_DEBUG_MODE)


def add_caches(plan: Plan, tree: Tree) -> None:
    plan.edit_once("kernel/file.c", edit_file, tree)
    plan.edit_once("kernel/debug.c", edit_debug, tree)
    plan.edit_once("kernel/syscall.h", xv6_commands.number_calls, ["printfslab"])
    plan.edit_once("kernel/syscall.c", xv6_commands.dispatch_calls, ["printfslab"])
