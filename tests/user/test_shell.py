"""The shell, the C library and the small commands, in one guest."""
import itertools
import re

import pytest

from hartslab import paths, qemu

FOLDERS = (f"/t{number}" for number in itertools.count())


@pytest.fixture(scope="module")
def machine(built):
    with qemu.Guest(qemu.Machine(cpus=2, debug=False, image=paths.TEST_IMAGE), 120) as guest:
        yield guest


@pytest.fixture
def guest(machine):
    """The shared guest, in an empty directory."""
    folder = next(FOLDERS)
    assert machine.command(f"mkdir {folder}; cd {folder}") == ""
    return machine


@pytest.mark.parametrize("line, output", [
    ("echo a   b\tc", "a b c\n"),
    ("echo 'a  |;b' \"c  &\" d\\ \\ e ''x", "a  |;b c  & d  e x\n"),
    ("""echo "it's" 'say "x"' "\\"\\$?\\n" '$?'""", "it's say \"x\" \"$?\\n $?\n"),
    ("echo a#b # comment", "a#b\n"),
    ("echo -n a; echo b;", "ab\n"),
    ("echo one two|cat|wc", "1 2 8\n"),
    ("echo long > f; echo a >f; echo b >> f; cat <f", "a\nb\n"),
    ("> empty; wc empty", "0 0 0 empty\n"),
    ("cat no 2> f || cat f", "cat: cannot open no\n"),
    ("cat no 2>&1 | wc || true", "1 4 20\n"),
    ("(echo a >&2) > f; wc < f", "a\n0 0 0\n"),
    ("(echo a; (echo b | cat)) | wc", "2 2 4\n"),
    ("((((((echo deep | cat) | cat) | cat) | cat) | cat) | cat) | cat", "deep\n"),
    ("false && echo no || echo $?", "1\n"),
    ("true || echo no && echo yes", "yes\n"),
    ("mkdir d; cd d 2> e; echo x > f; cd ..; cat d/f e", "x\n"),
    ("mkdir d; (cd d); echo x > f; cat ./f", "x\n"),
    ("echo job > f & wait; cat f", "job\n"),
    ("sleep 9999 & kill $!; wait; echo gone", "gone\n"),
    ("ln /echo mine; mine found here", "found here\n"),
    ("echo 'echo $0 $2 $1$3' > s; echo 'exit 7' >> s; sh s a b || echo $?", "s b a\n7\n"),
    ("echo 'echo piped' | sh", "piped\n"),
    ("sh -c 'false; echo $1' on; sh -e -c 'false; echo no' || echo $?", "on\n1\n"),
    ("echo x" + " | cat" * 55, "x\n"),
    ("true " + "x" * 3900 + "; echo end", "end\n"),
    ("echo Ok | gah . 24 | oak end | tee ok; checkstr ok Ok; ls | grep -c gah",
     "Ok\nContents match\n24\n"),
    ("echo Ok | gah . 3 | oak | gah . 197 | oak | oak end", "Ok\n"),
    ("echo NotOk | gah . 1 | oak end > ok; checkstr ok Ok", "Contents match\n"),
    ("true | gah . 1 | oak end", "Ok\n"),
    ("echo Ok | gah . 1000 | oak end; ls | grep -c gah", "Ok\n197\n"),
    ("sleep 9999 & echo -n $!Ok | oak end; wait", "Ok\n"),
    ("sleep 9999 & echo $! NotOk | oak end; wait", "Ok\n"),
    ("sleep 9999 & echo -n $! | oak end; wait", "Ok\n"),
    ("sleep 9999 & echo f$! Ok $! | oak end; ps | grep -c sleep$; kill $!; wait", "Ok\n1\n"),
    ("echo a > f; ln f g; rm f; cat g g", "a\na\n"),
    ("libtest", "libtest: passed\n"),
    ("libtest long", f"{1:700}\n{2:700}\n{3:3000}\n"),
    ("libtest long | grep 3 | wc", "1 1 3001\n"),
    ("echo " + "a" * 60 + " | grep -v -c " + "a*" * 30 + "b", "1\n"),
], ids=lambda value: value[:40])
def test_line_succeeds(guest, line, output):
    assert (guest.command(line), guest.status) == (output, 0)


@pytest.mark.parametrize("line, status, message", [
    ("nosuch", 127, "exec nosuch failed: not found"),
    ("echo text > f; f", 126, "not a program"),
    ("cat no | wc", 1, "cannot open no"),
    ("sh -c 'exit 3' | sh -c 'exit 4' | cat", 3, ""),
    ("cat no; echo next", 1, "next"),
    ("cat no & wait", 1, "cannot open no"),
    ("cat < no", 1, "cannot open no for reading"),
    ("echo a > no/f", 1, "cannot open no/f for writing"),
    ("cd no", 1, "cannot cd to no"),
    ("exit 256", 2, "usage: exit"),
    ("sh no", 1, "cannot open the script no"),
    ("sh /cat", 1, "not a script"),
    ("echo " + "a " * 31, 1, "at most 31 words"),
    ("true " + "x" * 4092, 2, "at most 4096 bytes"),
    ("true;" * 513, 2, "at most 1024"),
    ("(" * 7 + "true" + ")" * 7, 2, "at most 6 deep"),
    ("echo x" + " | cat" * 70, 1, "cannot fork"),
    ("echo a > f; cat f >> f", 1, "f is also the output"),
    ("echo a | grep b", 1, ""),
    ("grep a no", 2, "cannot open no"),
    ("noinput /wc", 1, "cannot read the input"),
    ("noinput /grep a", 2, "cannot read the input"),
    ("kill 99999", 1, "no process 99999"),
    ("kill 4294967298", 1, "PID must be a number from 1 to 2147483647, not '4294967298'"),
    ("sleep 1s", 1, "not '1s'"),
    ("poweroff now", 1, "not 'now'"),
    ("mkdir d d", 1, "exists already"),
    ("mkdir d d/e; rm d", 1, "not empty"),
    ("rm no", 1, "does not exist"),
    ("ln . d", 1, "is a directory"),
    ("ls no", 1, "cannot open no"),
    ("echo No > f; checkstr f Ok", 1, "[MP2] <FAILED> f holds 'No'"),
    ("checkstr no Ok", 1, "[MP2] <FAILED> cannot read no"),
    ("echo Ok | gah no 2 | oak | oap", 1, "cannot create no/gah0"),
    ("echo Ok | oap now", 1, "unexpected argument 'now'"),
    ("ps -a", 1, "unexpected argument '-a'"),
    ("clear all", 1, "unexpected argument 'all'"),
    ("help ls nosuch", 1, "no help for 'nosuch'"),
], ids=lambda value: str(value)[:40])
def test_line_fails(guest, line, status, message):
    assert message in guest.command(line)
    assert guest.status == status
    assert [row.split()[-1] for row in sorted(guest.command("ps").splitlines()[1:])] == [
        "init", "sh", "ps"]


@pytest.mark.parametrize("rest", [
    "| | cat", "|", "&& ; true", "; ;", ">", "> | cat", "'open", '"open', ")", "(true)", "; (true",
    "; ()", "; (true) word", "; (true) > g word"])
def test_a_line_with_bad_syntax_runs_not_at_all(guest, rest):
    assert "sh: syntax error" in guest.command(f"echo ran > f {rest}")
    assert guest.status == 2
    assert guest.command("ls | grep -c ^f") == "0\n"


def test_grep_agrees_with_python(guest):
    lines = ["".join(letters) for n in range(4) for letters in itertools.product("ab.", repeat=n)]
    guest.command("; ".join(f"echo {line} >> f" for line in lines))
    for pattern in ["a", "^a", "b$", "^$", "^a*$", "a.b", "^a*b*.$", "ab*a", r"\.", ".*", ""]:
        expected = [line for line in lines if re.search(pattern, line)]
        assert guest.command(f"grep '{pattern}' f").splitlines() == expected, pattern


def test_ls_shows_type_and_size_and_full_length_names(guest):
    rows = [row.split() for row in guest.command("echo hi > fourteen_chars; ls").splitlines()]
    assert [(name, kind, size) for name, kind, _, size in rows if name != ".."] == [
        (".", "1", "48"), ("fourteen_chars", "2", "3")]


def test_ended_jobs_give_their_process_slots_back(guest):
    for _ in range(80):
        assert (guest.command("true &"), guest.status) == ("", 0)
    assert (guest.command("wait"), guest.status) == ("", 0)


def test_lines_of_several_processes_stay_whole(guest):
    words = [letter * 70 for letter in "abcd"]
    jobs = "".join("(" + f"echo {word}; " * 5 + ") & " for word in words)
    assert sorted(guest.command(jobs + "wait").splitlines()) == sorted(words * 5)


def test_init_starts_another_shell(guest):
    assert guest.command("exit 3").endswith("init: starting sh\n")
    assert guest.status == 3
    assert (guest.command("echo again"), guest.status) == ("again\n", 0)


def test_ls_adds_nothing_to_the_log(boot):
    rows = boot(cpus=1).command("ls / /sh").splitlines()
    assert len(rows) > 30 and all(re.fullmatch(r"\S+ +\d \d+ \d+", row) for row in rows)


def test_help_explains_each_command_that_it_lists(guest):
    rows = [row for row in guest.command("help").splitlines() if row.startswith("  ")]
    names = [word for row in rows for word in row.split("  ") if re.fullmatch(r"\w+", word)]
    assert {"slabbench", "gah", "wc", "cd"} <= set(names)
    for name in names:
        assert f"usage: {name}" in guest.command(f"help {name}")
        assert guest.status == 0, name


def test_help_and_the_manual_name_every_program(guest):
    programs = {path.stem for path in (paths.ROOT / "user").glob("*.c")}
    programs |= {path.parent.name for path in (paths.ROOT / "user").glob("*/*.c")}
    programs -= {"lib", "init"}
    assert programs <= set(re.findall(r"\w+", guest.command("help")))
    assert programs <= set(re.findall(r"`(\w+)", (paths.ROOT / "docs/commands.md").read_text()))
