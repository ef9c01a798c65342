"""The console: line editing, pasting, and lines that stay whole."""
import random
import re

import pytest


def test_line_editing(boot):
    guest = boot(cpus=2, debug=False)
    for typed, meant in [
            ("abx\x7fc\n", "abc\n"), ("\b\ba\bb\n", "b\n"), ("wrong\x15right\n", "right\n"),
            ("one two  \x17three\n", "one three\n"), ("a\u00e9\u4e16\x7f\x7fb\n", "ab\n"),
            ("a\x1b[Ab\x1b[3~c\x1bOPd\n", "abcd\n"), ("a\x1b\nb\n", "a\nb\n"),
            ("dos\r\nmac\rend\n", "dos\nmac\nend\n"), ("kept\n\x7f\x15next\n", "kept\nnext\n"),
            ("no newline\x04", "no newline")]:
        guest.send(f"cat > typed\n{typed}\x04")
        guest.wait_for_prompt()
        assert guest.command("cat typed && echo .") == meant + ".\n"


@pytest.mark.parametrize("model, cpus", [
    pytest.param("virt", 1, marks=pytest.mark.rest),
    pytest.param("virt", 4, marks=pytest.mark.rest),
    ("sifive_u", 2)])
def test_a_paste_larger_than_every_buffer_loses_nothing(boot, model, cpus):
    """It goes into a file, since the echo varies: on a busy host a paste trickles, like typing."""
    guest = boot(model=model, cpus=cpus, debug=False)
    generator = random.Random(cpus)
    words = [f"{n}-" + "x" * generator.choice([1, 30, 200]) for n in range(200)] + ["y" * 3000]
    guest.send("sleep 3\n" + "".join(f"echo {word} >> got\n" for word in words) + "cat got\n")
    guest.expect(r"^y{3000}$")
    assert "".join(f"{word}\n" for word in words) in guest.output


def test_a_line_typed_ahead_shows_at_once_and_again_after_its_prompt(boot):
    guest = boot(cpus=2, debug=False)
    guest.send("sleep 10\n")
    guest.expect("sleep 10\n")
    guest.send("echo ahead\necho half")
    guest.expect(r"^\$ echo half")
    assert guest.output.endswith("$ sleep 10\necho ahead\necho half\n"
                                 "$ echo ahead\nahead\n$ echo half")


def test_a_script_that_is_pasted_during_the_boot_shows_each_line_after_its_prompt(boot):
    guest = boot(cpus=4, debug=False, wait=False)
    guest.expect("xv6 kernel is booting")
    guest.send("sleep 3\n" + "".join(f"echo {n}\n" for n in range(10)))
    guest.expect(r"^9$")
    assert "$ sleep 3\n" + "".join(f"$ echo {n}\n{n}\n" for n in range(10)) in guest.output


def test_readkey_neither_waits_for_a_line_nor_edits(boot):
    guest = boot(cpus=2, debug=False)
    guest.send(b"schedtest keys\r\n\x7f\xff\r\nq")
    assert guest.wait_for_prompt() == "schedtest keys\n127\n255\n13\n113\n"


def test_writes_from_several_harts_are_not_mixed(boot):
    lines = boot(cpus=4, debug=False).command("schedtest lines").splitlines()
    assert len(lines) == 180 and all(re.fullmatch(r"(.)\1{198}", line) for line in lines)


def test_kernel_messages_start_in_column_0(boot):
    guest = boot(cpus=2, debug=False)
    guest.send("cat > part\nunfinished\x04\x04")
    guest.wait_for_prompt()
    assert guest.command("cat part; printfslab").startswith("unfinished\n[SLAB] kmem_cache {")
