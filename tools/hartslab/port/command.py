"""`hartslab port`: works out every change first, and then makes all of them or none."""
from __future__ import annotations

import argparse
import shlex
import sys
from pathlib import Path

from hartslab import paths
from hartslab.port import bundle, course, survey, xv6, xv6_commands
from hartslab.port.editing import NotUnderstood
from hartslab.port.plan import Plan

PORT = paths.ROOT / "ports/xv6"


def port_files(tree: survey.Tree, cost: bool, commands: bool) -> dict[str, str]:
    """From each file's place in the tree to its text."""
    files = {f"kernel/{name}": text for name, text in bundle.current().items()
             if not name.startswith("slab_selftest") and (tree.gets_kmalloc or "slab" in name)}
    names = ["slab_port.h", "slab_port.c", "slab_console.c"]
    if cost:
        names.append("slab_cost.c")
    if commands:
        names += ["slab_commands.h", "slab_commands.c", "user/slab_user.h",
                  *(f"user/{name}.c" for name in xv6_commands.programs(tree))]
    for name in names:
        text = (PORT / name).read_text().replace('__asm__("printf")', f'__asm__("{tree.printf}")')
        text = text.replace("128L * 1024 * 1024", f"{tree.mebibytes}L * 1024 * 1024")
        files[name if "/" in name else f"kernel/{name}"] = text
    if commands:
        files["user/slab_result_line.h"] = (paths.ROOT / "kernel/abi/result_line.h").read_text()
    return files


def plan_xv6(folder: Path, log: bool | None, cost: bool, commands: bool) -> Plan:
    plan = Plan(folder)
    tree = survey.survey(plan)
    if tree.is_course:
        course.refuse_options(log, cost)
    if cost and not tree.gets_kmalloc:
        raise NotUnderstood("kernel: --cost measures the port's kmalloc(), and this has its own")

    # What an earlier run added is upgraded with the rest.
    cost = cost or tree.is_ported and plan.has("kernel/slab_cost.c")
    had_commands = tree.is_ported and plan.has("kernel/slab_commands.c")
    files = port_files(tree, cost, commands or had_commands)
    if tree.is_course:
        course.adapt(plan, files)
    survey.refuse_clashes(plan, tree, files, commands and not had_commands)

    xv6.edit_for_any_tree(plan, tree)
    if tree.is_course:
        course.add_caches(plan, tree)
    else:
        xv6.add_caches(plan, tree)
    if plan.has("kernel/spinlock.c"):
        plan.edit_once("kernel/spinlock.c", xv6.edit_spinlock)
    if commands and not had_commands:
        xv6_commands.add(plan, tree)
    if log is not None and not tree.is_course:
        plan.edit("kernel/main.c", xv6.set_logging, log)
    if cost:
        plan.edit("kernel/main.c", xv6.add_cost)
    plan.edit("Makefile", xv6.complete_makefile, files)
    for name, text in files.items():
        plan.add(name, text, is_skeleton=name in tree.skeletons)
    return plan


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="hartslab port", allow_abbrev=False,
        description="Add the allocator to your xv6-riscv. Files and pipes then come from caches, "
                    "kalloc() shrinks those when it runs dry, and kmalloc() is there to use. "
                    "In the course's template, it fills in slab.h and slab.c.",
        epilog="Running it again changes nothing, or upgrades an earlier port. Exit status: 0 if "
               "the tree is ported, or would be; 1 if it is not understood; 2 for any other "
               "error. Only 0 changes a file.")
    parser.add_argument("kernel", choices=["xv6"], help="the kind of kernel")
    parser.add_argument("tree", type=Path, metavar="DIR", help="the folder that has its Makefile")
    parser.add_argument("--dry-run", action="store_true",
                        help="print the changes as a diff, and write nothing")
    parser.add_argument("--log", action=argparse.BooleanOptionalAction,
                        help="turn the [SLAB] log on or off, also in a ported tree (at first: off)")
    parser.add_argument("--cost", action="store_true",
                        help="also have it print at boot what the calls cost, beside kalloc()")
    parser.add_argument("--commands", action="store_true",
                        help="also add printfslab, debugswitch, slabinfo and slabbench")
    options = parser.parse_args(argv)
    if not options.tree.is_dir():
        parser.error(f"{options.tree} is not a folder")

    try:
        plan = plan_xv6(options.tree, options.log, options.cost, options.commands)
    except NotUnderstood as error:
        print(f"hartslab: {options.tree}/{error}\nhartslab: nothing was written", file=sys.stderr)
        return 1
    for note in plan.notes:
        print(f"hartslab: {note}", file=sys.stderr)
    if not plan.changes:
        print(f"{options.tree} is already ported: nothing to change",
              file=sys.stderr if options.dry_run else sys.stdout)
    elif options.dry_run:
        sys.stdout.buffer.writelines(plan.diff())
    else:
        report = [f"  {'edited' if plan.has(name) else 'added '}  {name}"
                  for name in plan.changes]
        plan.carry_out()
        print(*report, f"Now run: make -C {shlex.quote(str(options.tree))} qemu", sep="\n")
    return 0
