"""The manual's commands run and print what it shows, its C examples compile, and its links lead
somewhere.

A block is passed over if the line before it is <!-- not run --> or <!-- not compiled -->.
"""
import os
import re
import shlex
import subprocess

import pytest
from host_commands import run

from hartslab import paths

PAGES = sorted([*paths.ROOT.glob("*.md"), *paths.ROOT.glob("docs/*.md")])
BLOCK = re.compile(r"^(<!-- not \w+ -->\n+)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FIGURE = re.compile(r"0x[0-9a-f]+|\d[\d.]*( [kMG]\b|[%x*])?|(?<!\S)-(?!\S)")

KERNEL_HEADERS = "".join(f'#include "kernel/{name}.h"\n'
                         for name in ("slab", "kmalloc", "lib/print"))

# Stands before a page's lines. What waits for a person is booted and powered off; what takes
# minutes, or is this very test suite, is only shown to exist.
STAND_INS = r"""
set -e -o pipefail
to_prompt() {
    : > "$HOME/console"
    { for _ in $(seq 3000); do grep -q '^\$ ' "$HOME/console" && break; sleep 0.1; done
      echo poweroff; } | "$@" > "$HOME/console"
}
make() {
    case " $* " in
    *" qemu "* | *" qemu-nox "*) to_prompt command make "$@" ;;
    *" test "* | *" bench"* | *" plots "* | *" lint "* | *"gdb "*) command make -n "$@" ;;
    *) command make "$@" ;;
    esac
}
hartslab() {
    case $1 in
    boot) to_prompt command hartslab "$@" ;;
    bench | plot) command hartslab "$@" --help >/dev/null ;;
    *) command hartslab "$@" ;;
    esac
}
set -v
"""


def blocks(page, language):
    text = page.read_text()
    return [(text.count("\n", 0, found.start(3)), found[3]) for found in BLOCK.finditer(text)
            if found[2] == language and not found[1]]


@pytest.mark.rest
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh")],
                         ids=lambda page: page.name)
def test_the_hosts_commands_run(package, tmp_path, page):
    script = "".join(text for _, text in blocks(page, "sh"))
    home = {"HOME": str(tmp_path), "PATH": f"{tmp_path}/.local/bin:{os.environ['PATH']}"}
    done = subprocess.run(["bash", "-c", STAND_INS + script], cwd=package, text=True, timeout=1200,
                          stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT, env=home)
    assert done.returncode == 0, done.stdout[-3000:]


def shape(line):
    """What is the same in every run: no figure, no bar for one, and no mark for a crowded host."""
    words = FIGURE.sub("N", line).split()
    return " ".join(word for word in words if word.strip("#."))


def first_not_printed(shown, output):
    """The manual may leave lines out, but not change their order."""
    printed = map(shape, output.splitlines())
    return next((line for line in shown.splitlines() if shape(line) and shape(line) not in printed),
                None)


@pytest.mark.parametrize("shown, missing", [
    ("$ time\n...\n 1 fast 3.5 k - ##", None),
    ("$ time\n 1 quick 3.5 M 2%", " 1 quick 3.5 M 2%"),
    ("harts name\n$ time", "$ time"),
])
def test_only_figures_may_differ_from_the_manual(shown, missing):
    assert first_not_printed(shown, "$ time\nharts name\n 4* fast 12 M 0.5% #####\n") == missing


@pytest.mark.rest
@pytest.mark.parametrize("block", [pytest.param(text, id=f"{page.name}:{line}")
                                   for page in PAGES for line, text in blocks(page, "console")])
def test_the_guests_commands_run(guest_output, block):
    commands = re.findall(r"^\$ (.*)", block, re.MULTILINE)
    assert commands
    output = guest_output("\n".join(commands), image=paths.IMAGE)
    assert first_not_printed(block, output) is None, output[-4000:]


@pytest.fixture(scope="module")
def kernel_compiler(make):
    words = make("--eval=flags: ; @echo $(TOOLPREFIX)gcc $(KERNEL_CFLAGS)", "flags", check=True)
    return [*words.stdout.split(), "-Wno-unused", "-Wno-extra", "-fsyntax-only", "-xc", "-"]


@pytest.mark.rest
@pytest.mark.parametrize("source", [pytest.param(text, id=f"{page.name}:{line}")
                                    for page in PAGES for line, text in blocks(page, "c")])
def test_c_example(source, request, make, kernel_compiler, tmp_path):
    """A program for the guest or for the host is built whole. Anything else is kernel code:
    either definitions or statements."""
    example = tmp_path / "example.c"
    example.write_text(source)
    if '#include "user/' in source:
        assert "warning" not in make("all", f"USER_EXTRA={example}", check=True).stdout
    elif "hartslab.h" in source and "main(" in source:
        folder = request.getfixturevalue("prefix") / "lib/pkgconfig"
        flags = run("pkg-config", "--cflags", "--libs", "hartslab", check=True,
                    env={**os.environ, "PKG_CONFIG_PATH": str(folder)}).stdout
        subprocess.run(["gcc", "-O2", "-Wall", "-Wextra", "-Werror", example, *shlex.split(flags)],
                       cwd=tmp_path, check=True)
        run(tmp_path / "a.out", check=True)
    else:
        includes = "".join(re.findall(r"^#include.*\n", source, re.MULTILINE))
        tries = [run(*kernel_compiler, cwd=paths.ROOT, input=KERNEL_HEADERS + includes + text)
                 for text in (source, f"void example(void)\n{{\n{source}}}\n")]
        assert any(done.returncode == 0 for done in tries), "".join(done.stderr for done in tries)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)",
                                   BLOCK.sub("", page.read_text())):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    readme = (paths.ROOT / "README.md").read_text()
    assert [page.name for page in paths.ROOT.glob("docs/*.md")
            if f"(docs/{page.name})" not in readme] == []
