"""The shell as a person meets it: through a pty, on the screen of tmux."""
import os
import re
import shlex
import subprocess
import time

import pytest

from hartslab import paths, qemu

COLUMNS = 70


class Terminal:
    """A machine in a tmux of its own, with the log on and no status reports."""

    def __init__(self, folder):
        self._socket = folder / "tmux"
        self._log = folder / "log"
        machine = qemu.Machine(cpus=2, image=paths.TEST_IMAGE)
        self.tmux("new-session", "-d", "-x", COLUMNS, "-y", 50, "--",
                  *machine.command_line(["-nographic"]), ";",
                  "pipe-pane", f"cat > {shlex.quote(str(self._log))}")

    def tmux(self, *arguments):
        return subprocess.check_output(
            ["tmux", "-u", "-f", os.devnull, "-S", self._socket, *map(str, arguments)],
            encoding="utf-8", env={**os.environ, "LC_ALL": "C.UTF-8"})

    def press(self, *keys):
        """Each is tmux's name for a key, or else text."""
        self.tmux("send-keys", "--", *keys)

    def screen(self):
        """Its text, with wrapped rows joined."""
        rows = self.tmux("capture-pane", "-p", "-J").splitlines()
        return "\n".join(row.rstrip() for row in rows).rstrip()

    def log(self):
        return self._log.read_bytes()

    def wait_until(self, condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline, self.screen()
            time.sleep(0.01)

    def expect(self, text):
        """Wait for the screen to hold just this."""
        self.wait_until(lambda: self.screen() == text)

    def expect_end(self, text):
        self.wait_until(lambda: self.screen().endswith(text))

    def expect_rows(self, text, cursor):
        """Wait for a line to fill its rows, and for the cursor to be before text[cursor]."""
        rows = [text[at:at + COLUMNS].rstrip() for at in range(0, len(text), COLUMNS)]
        place = f"{cursor % COLUMNS},{cursor // COLUMNS}\n"
        self.wait_until(lambda: self.tmux("capture-pane", "-p").rstrip().splitlines() == rows
                        and self.tmux("display", "-p", "#{cursor_x},#{cursor_y}") == place)


@pytest.fixture(scope="module")
def session(built, need, tmp_path_factory):
    need("tmux")
    terminal = Terminal(tmp_path_factory.mktemp("tty"))
    try:
        terminal.expect_end("\n$")
        terminal.first_screen = terminal.screen()
        terminal.press("debugswitch", "Enter", "mkdir d d/sub; echo in > 'd/a b'; > d/ab1; > d/ab2",
                       "Enter", "echo ready", "Enter")
        terminal.expect_end("\nready\n$")
        yield terminal
    finally:
        terminal.tmux("kill-server")


@pytest.fixture
def terminal(session):
    """At a prompt on an empty screen."""
    session.press("C-c", "C-l")
    session.wait_until(lambda: session.log().endswith(b"\x1b[2J$ "))
    session.expect("$")
    return session


def test_the_first_prompt_has_a_hint_above_it(session):
    hint = session.first_screen.splitlines()[-2]
    assert all(word in hint for word in ("slabbench", "help", "debugswitch off"))


def test_plain_lines_are_only_echoed(terminal):
    start, word = len(terminal.log()), "x" * 200
    terminal.press(f"echo {word}", "Enter", "echo ab", "BSpace", "Enter")
    terminal.wait_until(lambda: terminal.log().endswith(b"\na\r\n$ "))
    assert terminal.log()[start:].decode() == (
        f"echo {word}\r\n{word}\r\n$ echo ab\b \b\r\na\r\n$ ")


@pytest.mark.parametrize("keys, words", [
    ("ac Left b", "abc"),
    ("b Home Right Right Right Right Right a End c Right d", "abcd"),
    ("axxb Left Left Left DC C-d", "ab"),
    ("a Space wrong Space C-w b", "a b"),
    ("a Space c C-Left b Space C-Right d", "a b cd"),
    ("abxx C-b C-b C-k", "ab"),
    ("wrong C-u echo Space new", "new"),
    ("aé世b Left BSpace Left ü", "aüéb"),
    ("a F5 C-z PageUp b", "ab"),
])
def test_keys_edit_the_line(terminal, keys, words):
    terminal.press("echo ", *keys.split(), "Enter")
    terminal.expect(f"$ echo {words}\n{words}\n$")


def test_history(terminal):
    terminal.press("echo first", "Enter", "echo 2", "Enter", "echo 2", "Enter", "Enter")
    before = "$ echo first\nfirst\n$ echo 2\n2\n$ echo 2\n2\n$\n"
    terminal.expect(before + "$")
    terminal.press("draft")
    for key, line in [("Up", "echo 2"), ("Up", "echo first"), ("Down", "echo 2"),
                      ("Down", "draft"), ("Down", "draft"), ("C-p", "echo 2")]:
        terminal.press(key)
        terminal.expect(f"{before}$ {line}")
    terminal.press("3", "Enter")
    terminal.expect(before + "$ echo 23\n23\n$")


@pytest.mark.parametrize("length", [COLUMNS - 1, COLUMNS, COLUMNS + 1, 2 * COLUMNS, 171])
def test_a_line_that_wraps_is_edited_in_place(terminal, length):
    text = ("$ true " + "0123456789" * 20)[:length]
    terminal.press(text[2:], "Home")
    terminal.expect_rows(text, 2)
    terminal.press("xy")
    terminal.expect_rows("$ xy" + text[2:], 4)
    terminal.press("BSpace", "BSpace", "End", "BSpace", "Left")
    terminal.expect_rows(text[:-1], length - 2)
    terminal.press("End", "C-u", "short")
    terminal.expect_rows("$ short", 7)


@pytest.mark.parametrize("typed, completed", [
    ("slabbe", "slabbench ."), ("fal", "false ."), ("echo a|gre", "echo a|grep ."),
    ("help powe", "help poweroff ."), ("cat d/s", "cat d/sub/."), ("cd d/", "cd d/sub/."),
    ("wc < /d/a\\ ", "wc < /d/a\\ b ."), ("./slabbe", "./slabbench ."), ("slabbug", "slabbug ."),
    ("pageb", "pagebench ."), ("sla", "slab."),
])
def test_tab_completes(terminal, typed, completed):
    terminal.press(typed, "Tab", ".")
    terminal.expect(f"$ {completed}")


def test_tab_lists_the_choices_and_keeps_the_log_quiet(terminal):
    terminal.press("debugswitch", "Enter", "C-l", "cat d/ab", "Tab")
    terminal.expect("$ cat d/ab\nab1              ab2\n$ cat d/ab")
    terminal.press("C-u", "debugswitch", "Enter")
    terminal.expect_end("Switch debug mode to 0\n$")


@pytest.mark.parametrize("typed", ["cat nosuch", "echo 'slabbe", "true # slabbe"])
def test_tab_leaves_alone_what_it_cannot_complete(terminal, typed):
    terminal.press(typed, "Tab", "Left", "Right", ".")
    terminal.expect(f"$ {typed}.")


def test_typing_shows_while_a_command_runs(terminal):
    terminal.press("sleep 99999", "Enter")
    terminal.expect("$ sleep 99999")
    terminal.press("echo lost", "Enter", "hax", "BSpace", "lf")
    terminal.expect("$ sleep 99999\necho lost\nhalf")
    terminal.press("C-c", "echo $?", "Enter")
    terminal.expect("$ sleep 99999\necho lost\nhalf^C\n$ echo $?\n130\n$")


def test_a_line_typed_for_a_program_is_echoed_once(terminal):
    terminal.press("sleep 5; wc", "Enter")
    terminal.expect("$ sleep 5; wc")
    terminal.press("one two", "Enter", "C-d")
    terminal.expect("$ sleep 5; wc\none two\n1 2 8\n$")


def test_ctrl_c_drops_the_line(terminal):
    terminal.press("echo never", "Left", "C-c", "echo yes", "Enter")
    terminal.expect("$ echo never^C\n$ echo yes\nyes\n$")


def test_clear(terminal):
    terminal.press("echo text", "Enter")
    terminal.expect_end("text\n$")
    terminal.press("clear", "Enter")
    terminal.expect("$")


@pytest.mark.parametrize("keys", [["exit", "Enter"], ["C-d"]])
def test_ending_the_shell_says_how_to_leave(terminal, keys):
    terminal.press(*keys)
    terminal.expect_end("init: starting sh\n$")
    assert re.search("poweroff.*Ctrl-A", terminal.screen())


def test_ctrl_a_reaches_the_monitor_of_qemu(terminal):
    terminal.press("C-a", "c")
    terminal.expect_end("(qemu)")
    terminal.press("C-a", "c", "echo back", "Enter")
    terminal.expect_end("\nback\n$")
