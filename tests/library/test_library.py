"""The installed Linux libraries, as a program that depends on them meets them. Nothing is timed."""
import os
import re
import shlex
import shutil
import signal
import subprocess

import pytest

from hartslab import paths
from hartslab.bench.suites import programs

SOURCES = sorted((paths.ROOT / "tests/library").glob("*.c"))
CASES = [name for source in SOURCES
         for name in re.findall(r"^CASE\((\w+)\)", source.read_text(), re.M)]
CANNOT_TRY = 77

MISUSE = """\
#include <hartslab/hartslab.h>
#include <stdlib.h>

void **volatile kept;

int main(int argc, char *argv[])
{
    kept = kmalloc(40);
    *kept = malloc(10); // its only pointer, and no leak
    for (size_t size = 1; size < 100000; size *= 3)
        kfree(kzalloc(size));
    if (argv[1]) {
        volatile char *block = kmalloc(atoi(argv[1]));

        kfree((void *)block);
        block[argc] = 1;
        kfree(kmalloc(atoi(argv[1])));
        kmem_cache_reap();
    }
}
"""

# Nothing but the allocator orders the two threads.
REUSE = """\
#include <hartslab/hartslab.h>
#include <pthread.h>
#include <string.h>
#include <unistd.h>

static int turn;

static void *work(void *shared)
{
    static __thread void *blocks[2000];

    for (int round = 0; round < 12; round++) {
        size_t size = 24 << __atomic_fetch_add(&turn, 1, __ATOMIC_RELAXED) % 13;
        size_t count = size > 500 ? 1000000 / size : 2000;

        for (size_t i = 0; i < count; i++)
            blocks[i] = memset(kzalloc(size), 1, size);
        for (size_t i = 0; i < count; i++)
            kfree(blocks[i]);
        if (round % 4 == 3)
            kmem_cache_reap();
        usleep(1000);
    }
    return shared;
}

static void *race(void *shared)
{
    ++*(volatile int *)shared;
    usleep(50000);
    return shared;
}

int main(int argc, char *argv[])
{
    void *(*run)(void *) = argv[argc - 1] == argv[0] ? work : race, *shared = kzalloc(8);
    pthread_t thread;

    pthread_create(&thread, NULL, run, shared);
    run(shared);
    return pthread_join(thread, NULL);
}
"""

# It has its own declarations, as a program has that was built with that release's header.
BUILT_EARLIER = """\
#include <stdio.h>
#include <string.h>

struct options { unsigned align, flags; void *construct, *destruct, *beyond; };
struct report { long serial; char name[16]; unsigned size, stride; char rest[3776], beyond[64]; };
void *kmem_cache_create_with(const char *, size_t, struct options *);
_Bool kmem_report_next(struct report *, _Bool);

int main(void)
{
    struct report report;

    memset(&report, '?', sizeof(report));
    report.serial = 0;
    kmem_cache_create_with("earlier", 40, &(struct options){.align = 64, .beyond = &report});
    while (kmem_report_next(&report, 1))
        continue;
    printf("%s %u %u, %s, %s", report.name, report.size, report.stride,
           report.rest[3775] ? "short" : "all written", *report.beyond == '?' ? "no more" : "");
}
"""

PLUGIN_HOST = """\
#include <dlfcn.h>
#include <pthread.h>

static void *use_and_unload(void *path)
{
    for (int i = 0; i < LOADS; i++) {
        void *plugin = dlopen(path, RTLD_NOW);

        if (!((int (*)(void))dlsym(plugin, "works"))() || dlclose(plugin) != 0)
            return path;
    }
    return NULL;
}

int main(int argc, char *argv[])
{
    pthread_t thread;
    void *failed;

    pthread_create(&thread, NULL, use_and_unload, argv[argc - 1]);
    pthread_join(thread, &failed);
    return failed != NULL;
}
"""


def run(*command, **environment):
    return subprocess.run(list(map(str, command)), text=True, capture_output=True, timeout=300,
                          env={**os.environ, **environment}, stdin=subprocess.DEVNULL)


@pytest.fixture(scope="module")
def prefix(make, tmp_path_factory):
    """Installed from this checkout, where the kernel is built already."""
    folder = tmp_path_factory.mktemp("installed here")
    make("install", f"PREFIX={folder}", check=True)
    return folder


@pytest.fixture(scope="module")
def build(prefix, tmp_path_factory):
    """build("a.c", text, *flags) -> the program. `link` replaces what pkg-config says."""
    folder = tmp_path_factory.mktemp("library")

    def ask(what):
        return shlex.split(run("pkg-config", what, "hartslab",
                               PKG_CONFIG_PATH=str(prefix / "lib/pkgconfig")).stdout)

    def compile_and_link(name, text, *flags, link=None):
        (folder / name).write_text(text)
        program = (folder / name).with_suffix("")
        done = run("g++" if name.endswith(".cc") else "gcc", "-g", "-Wall", "-Wextra", "-Werror",
                   *ask("--cflags"), folder / name, *flags,
                   *(ask("--libs") if link is None else link), "-ldl", "-o", program)
        assert done.returncode == 0, done.stderr
        return program
    return compile_and_link


@pytest.fixture(scope="module")
def cases(build):
    return build("cases.c", "", "-O1", "-fno-builtin", "-rdynamic", f"-I{paths.ROOT}", *SOURCES)


@pytest.fixture(scope="module")
def preload(prefix, tmp_path_factory):
    """A copy, since LD_PRELOAD takes no path with a space."""
    return shutil.copy(prefix / "lib/libhartslab-malloc.so", tmp_path_factory.mktemp("preload"))


@pytest.mark.parametrize("name", [name for name in CASES if not name.startswith("stops")])
def test_case(cases, preload, name):
    done = run(cases, name, LD_PRELOAD=preload if name.startswith("malloc") else "")
    if done.returncode == CANNOT_TRY:
        pytest.skip("this machine does not allow it")
    assert done.returncode == 0, done.stderr


def test_a_sandbox_that_allows_no_fence_gets_advice_that_works(cases):
    done = run(cases, "stops_in_a_sandbox_that_allows_no_fence")
    if done.returncode == CANNOT_TRY:
        pytest.skip("this machine has no seccomp")
    assert done.returncode != 0 and "with HARTSLAB_MEMBARRIER=0" in done.stderr
    assert run(cases, "stops_in_a_sandbox_that_allows_no_fence",
               HARTSLAB_MEMBARRIER="0").returncode == 0


@pytest.mark.parametrize("library, listing", [("libhartslab.so.1", "-D"), ("libhartslab.a", "-g")])
def test_only_documented_names_are_exported(prefix, library, listing):
    names = re.findall(r" [A-Z] (\w+)", run("nm", listing, "--defined-only",
                                            prefix / "lib" / library).stdout)
    manual = "".join(path.read_text() for path in (paths.ROOT / "docs").glob("*.md"))
    assert "kmalloc" in names
    assert [name for name in names if not re.search(rf"\b{name}\b", manual)] == []


def test_a_program_from_the_first_release_of_this_soname_needs_no_rebuilding(build, prefix):
    assert "inline" not in (prefix / "include/hartslab/hartslab.h").read_text()
    assert "[libhartslab.so.1]" in run("readelf", "-d", prefix / "lib/libhartslab.so").stdout
    assert run(build("built.c", BUILT_EARLIER)).stdout == "earlier 40 64, all written, no more"


def test_a_programs_own_names_and_headers_do_not_clash(build, tmp_path):
    (tmp_path / "list.h").write_text("struct list_head { int mine; };\nint list_init, span;\n")
    assert run(build("own.c", '#include <hartslab/hartslab.h>\n#include <list.h>\n'
                     'int main(void) { return !kmalloc(sizeof(struct list_head)) + span; }\n',
                     f"-I{tmp_path}")).returncode == 0


def test_cxx_can_use_it_and_new_still_throws_under_preload(build, preload):
    program = build("plus.cc", """#include <hartslab/hartslab.h>
        #include <new>
        int main(int argc, char **) {
            std::align_val_t wide{64};
            kfree(kmalloc(8));
            delete[] new int[100];
            try { return !!new char[size_t(argc) << 60]; }
            catch (std::bad_alloc &) { puts("threw"); }
            operator delete(operator new(100, wide), wide);
            if (operator new(-size_t(argc), wide, std::nothrow)) return 1;
            try { return !!operator new[](-size_t(argc), wide); }
            catch (std::bad_alloc &) { puts("threw"); }
        }""")
    assert run(program, LD_PRELOAD=preload).stdout == "threw\n" * 2


@pytest.mark.parametrize("static", [False, True], ids=["shared", "static"])
def test_a_thread_may_end_after_its_plugin_is_unloaded(build, prefix, static):
    plugin = build("plugin.c", "#include <hartslab/hartslab.h>\n"
                   "int works(void) { return ksize(kmalloc(20)) == 32; }\n", "-shared", "-fPIC",
                   link=[prefix / "lib/libhartslab.a"] if static else None)
    loader = build("loader.c", PLUGIN_HOST, f"-DLOADS={1 if static else 200}", link=[])
    assert run(loader, plugin).returncode == 0


def test_thread_sanitizer_reports_a_race_and_no_reuse(build):
    command = ["python3", paths.ROOT / "tests/slab/launch.py",
               build("reuse.c", REUSE, "-fsanitize=thread")]
    correct = run(*command)
    assert (correct.returncode, correct.stderr) == (0, "")
    assert "data race" in run(*command, "race").stderr


def test_huge_pages_can_be_turned_off(cases):
    assert run(cases, "stops_if_a_dense_heap_has_huge_pages",
               HARTSLAB_HUGE_PAGES="0").returncode == 0
    assert "HARTSLAB_HUGE_PAGES must be 0 or 1" in run(
        cases, "stops_if_a_dense_heap_has_huge_pages", HARTSLAB_HUGE_PAGES="no").stderr


@pytest.mark.rest
@pytest.mark.parametrize("flags, checker, report", [
    (["-fsanitize=address"], [], "use-after-poison"),
    ([], ["valgrind", "-q", "--error-exitcode=1", "--leak-check=full"], "Invalid write"),
], ids=["asan", "valgrind"])
def test_a_checker_reports_a_use_after_free_and_nothing_else(build, flags, checker, report):
    program = build("misuse.c", MISUSE, *flags)
    command = [*(checker or ["python3", paths.ROOT / "tests/slab/launch.py"]), program]
    correct = run(*command)
    assert (correct.returncode, correct.stderr) == (0, "")
    for size in 100, 100000:
        assert report in run(*command, size).stderr


def test_an_environment_variable_turns_the_debug_checks_on(build):
    program = build("misuse.c", MISUSE)
    assert "BUG" not in run(program, 100).stdout + run(program, HARTSLAB_DEBUG="1").stdout
    assert "BUG in cache kmalloc-128" in run(program, 100, HARTSLAB_DEBUG="1").stdout


def test_a_name_that_matches_no_cache_is_reported(build):
    program = build("misuse.c", MISUSE)
    assert run(program, HARTSLAB_DEBUG="0").stdout == ""
    assert (run(program, HARTSLAB_DEBUG="kmalloc,kmaloc-64").stdout ==
            "[slab] HARTSLAB_DEBUG: no cache is called kmaloc-64\n")


@pytest.mark.parametrize("misuse, complaint", [
    ("free(p); free(p);", "double free"),
    ("free(p); free(q); free(p); malloc_trim(0);", "double free"),
    ("free(p + 16); malloc_trim(0);", "free of a pointer into an object"),
    ("free((char *)&p);", "free of a pointer to no object"),
    ("p = malloc(100000); free(p); free(p);", "free of a pointer to no object")])
def test_malloc_aborts_at_a_bad_free(preload, tmp_path, misuse, complaint):
    (tmp_path / "bad.c").write_text(f"""#include <malloc.h>
        int main(void) {{ char *volatile p = malloc(64), *volatile q = malloc(64); {misuse} }}""")
    built = run("cc", "-w", "-fno-builtin", tmp_path / "bad.c", "-o", tmp_path / "bad")
    assert built.returncode == 0
    done = run(tmp_path / "bad", LD_PRELOAD=preload)
    assert done.returncode == -signal.SIGABRT and f"hartslab: {complaint}" in done.stderr


@pytest.mark.parametrize("names", ["all", "first"])
def test_the_debug_checks_reach_a_cache_that_the_first_call_makes(build, names):
    program = build("first.c", """#include <hartslab/hartslab.h>
        int main(void) {
            struct kmem_cache *cache = kmem_cache_create_with("first", 40, NULL);
            char *object = kmem_cache_alloc(cache);
            object[40] = 1;
            kmem_cache_free(cache, object);
        }""")
    assert "BUG in cache first" in run(program, HARTSLAB_DEBUG=names).stdout


@pytest.mark.rest
@pytest.mark.parametrize("program", programs.PROGRAMS, ids=lambda program: program.name)
def test_a_packaged_program_prints_the_same_on_our_malloc(preload, tmp_path, program):
    if not shutil.which(program.name):
        pytest.skip(f"{program.name} is not installed")
    programs.write_inputs(tmp_path, 20000)
    usual, ours = (programs.run_program(program, tmp_path, 20000, library)
                   for library in ("", preload))
    assert ours.output == usual.output != b""


def test_a_leak_is_put_down_to_the_function_that_allocated_it(build):
    program = build("leak.c", """#include <hartslab/hartslab.h>
        void *volatile kept;
        void before_mark(void) { kept = kmalloc(1000); }
        void many_small(void) { for (int i = 0; i < 30; i++) kept = kmalloc(16); }
        void few_zeroed(void) { kept = kzalloc(500); kept = kzalloc(1000); }
        void one_grown(void) { kept = krealloc(kmalloc(8), 200); }
        int main(void) {
            struct kmem_holder holders[8];
            before_mark();
            kmem_mark();
            many_small(), few_zeroed(), one_grown();
            for (long i = 0; i < kmem_list_holders("kmalloc", true, holders, 8); i++)
                printf("%s %lu %lu, ", holders[i].function, holders[i].objects, holders[i].bytes);
        }""", "-O0", "-rdynamic")
    assert (run(program, HARTSLAB_DEBUG="kmalloc").stdout ==
            "few_zeroed 2 1536, many_small 30 480, one_grown 1 256, ")
