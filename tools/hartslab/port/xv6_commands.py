"""What `--commands` changes in xv6: four programs, each with a system call of the same name."""
from __future__ import annotations

import re

from hartslab.port import xv6
from hartslab.port.editing import Source, Span, code_only
from hartslab.port.plan import MARK, Plan
from hartslab.port.survey import Tree

COURSE_CALLS = ["printfslab", "debugswitch"]  # which programs find in user.h
OUR_CALLS = ["slabinfo", "slabbench"]

STUBS = 'entry("printfslab");\nentry("debugswitch");\n'
PROTOTYPES = "int printfslab(void);\nint debugswitch(void);\n"


def programs(tree: Tree) -> list[str]:
    return [name for name in COURSE_CALLS + OUR_CALLS
            if not (tree.is_course and name == "debugswitch")]


def number_calls(source: Source, calls: list[str]) -> None:
    """They follow the highest, also if that stands inside an #if."""
    code = code_only(source.text)
    for call in calls:
        if taken := re.search(rf"\bSYS_{call}\b", code):
            raise source.fault(f"there is a system call {call} already", taken.start())
    numbers = re.findall(r"#\s*define\s+SYS_\w+[ \t(]+(0[xX][\da-fA-F]+|\d+)", code)
    if not numbers:
        raise source.fault("it defines no SYS_ number")
    first = max(int(number, 16 if "x" in number.lower() else 10) for number in numbers) + 1
    source.append(f"// {MARK}\n" + "".join(f"#define SYS_{call} {number}\n"
                                           for number, call in enumerate(calls, first)))


def dispatch_calls(source: Source, calls: list[str]) -> None:
    """A table of the calls' names, as the tracing lab has, must grow too."""
    has_handlers = False
    for entry in source.find("[ SYS_fork ]"):
        value = re.match(r'[\s=]*(sys_fork\b|")', source.text[entry.end:])
        if value and source.code[:entry.start].rstrip().endswith(("{", ",")):
            has_handlers |= value[1] != '"'
            form = '"{}"' if value[1] == '"' else "sys_{}"
            source.insert(entry.start, "".join(
                f"[SYS_{call}] {form.format(call)},\n{source.indentation(entry.start)}"
                for call in calls))
    if not has_handlers:
        raise source.fault("there is no table of handlers with an entry [SYS_fork] sys_fork")
    source.add_after_includes("".join(f"\nextern uint64 sys_{call}(void); // {MARK}"
                                      for call in calls))


def add_dump(source: Source) -> None:
    source.append("""\
// For printfslab. A file that is free, or that filealloc() has yet to clear, shows as zeros.
static void
printfile(void *object)
{
  struct file f = *(struct file*)object;

  if(f.ref < 1 || (uint)f.type > 15 || (f.readable | f.writable) > 1)
    memset(&f, 0, sizeof(f));
  slab_port_printf("tp: %d, ref: %d, readable: %d, writable: %d, pipe: %p, ip: %p, off: %u, "
                   "major: %d", f.type, f.ref, f.readable, f.writable, (void*)f.pipe,
                   (void*)f.ip, (uint)f.off, f.major);
}

uint64
sys_printfslab(void)
{
  print_kmem_cache(file_cache, printfile);
  return 0;
}
""")


def add_dump_of_pipes(source: Source) -> None:
    source.append("// Files have no cache here.\nuint64\nsys_printfslab(void)\n{\n"
                  '  return print_kmem_cache_named("pipe") ? 0 : -1;\n}\n')


def remember_logging(source: Source) -> None:
    call = xv6.logging_call(source)
    source.replace(Span(call.whole.start, call.arguments.start), "slab_set_logging(")


def allow_time(source: Source) -> None:
    """A kernel with no start() runs under firmware, which allows it already."""
    for start in source.definitions("start"):
        source.add_first(start, f'asm volatile("csrsi mcounteren, 2"); // {MARK}: for slabbench')


def add_programs(source: Source, names: list[str]) -> None:
    end = xv6.make_list(source, "UPROGS", "the user programs")
    targets = " ".join(f"{xv6.folder_of(source, '_init')}_{name}" for name in names)
    source.insert(end, f"""

# {MARK}: its commands. Without debug information, they leave the disk room for usertests.
SLAB_PROGS = {targets}
UPROGS += $(SLAB_PROGS)
$(SLAB_PROGS): LDFLAGS += -S""")


def add(plan: Plan, tree: Tree) -> None:
    calls = OUR_CALLS if tree.is_course else COURSE_CALLS + OUR_CALLS
    plan.edit("kernel/syscall.h", number_calls, calls)
    plan.edit("kernel/syscall.c", dispatch_calls, calls)
    plan.edit("Makefile", add_programs, programs(tree))
    if plan.has("kernel/start.c"):
        plan.edit("kernel/start.c", allow_time)
    if not tree.is_course:
        plan.edit("kernel/file.c" if tree.caches_files else "kernel/main.c",
                  add_dump if tree.caches_files else add_dump_of_pipes)
        plan.edit("kernel/main.c", remember_logging)
        plan.edit("user/usys.pl", Source.append, f"# {MARK}\n{STUBS}")
        plan.edit("user/user.h", Source.append, f"// {MARK}\n{PROTOTYPES}")
