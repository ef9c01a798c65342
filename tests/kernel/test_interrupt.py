"""Ctrl-C: what it ends, what it spares, and what is put back."""
import pytest

from hartslab import paths, qemu

CTRL_C = "\x03"
INTERRUPTED = 130


@pytest.fixture(scope="module")
def guest(built):
    with qemu.Guest(qemu.Machine(cpus=2, debug=False, image=paths.TEST_IMAGE), 120) as guest:
        yield guest


def processes(guest):
    """The names of those that are alive, but for init, the shell and ps."""
    rows = [row.split() for row in guest.command("ps").splitlines()[3:-1]]
    return [row[-1] for row in rows if row[2] != "zombie"]


def interrupt(guest, line, started="^started$"):
    guest.send(line + "\n")
    guest.expect(started)
    guest.send(CTRL_C)
    output = guest.wait_for_prompt()
    assert guest.status == INTERRUPTED
    return output


@pytest.mark.parametrize("line", [
    "sleep 9999", "cat", "cat | cat | wc", "echo Ok | gah . 3 | cat > /out", "slabtop > /out",
    "sh -c 'sleep 9999; echo late'", "(sleep 9999 || echo late)", "sleep 9999 || echo late",
    "sleep 9999; echo late & echo late"])
def test_it_ends_the_whole_line(guest, line):
    assert "late" not in interrupt(guest, f"(echo started; {line}); echo late")
    assert processes(guest) == []
    assert guest.command("echo $?") == "0\n"


def test_it_spares_background_jobs_and_ends_the_wait_for_them(guest):
    guest.command("cat &")
    interrupt(guest, "sleep 9999 & sh -c 'sleep 9999 & echo started; sleep 9999'")
    interrupt(guest, "wait; echo late", "late\n")
    rows = [row.split() for row in guest.command("ps").splitlines()[3:-1]]
    assert [row[-1] for row in rows] == ["cat", "sleep", "sleep"]
    guest.command("kill " + " ".join(row[0] for row in rows) + "; wait")
    assert guest.status == 0


def test_one_that_is_typed_ahead_finds_its_job(guest):
    """However far the shell has got with forking, and without eating the line that follows."""
    for stages in range(0, 40, 3):
        guest.send("cat" + " | cat" * stages + f" > /out\ndropped\n{CTRL_C}echo next {stages}\n")
        guest.expect(rf"^next {stages}\n\$ ")
    assert "exec dropped" not in guest.output
    assert processes(guest) == []


def test_a_programs_half_line_does_not_reach_the_shell(guest):
    interrupt(guest, "cat\nfirst\nhalf", "half")
    assert guest.command("echo whole") == "whole\n"


def test_an_inner_shell_survives_it(guest):
    guest.command("sh")
    guest.send(CTRL_C)
    guest.wait_for_prompt()
    interrupt(guest, "echo started; sleep 9999")
    assert processes(guest) == ["sh"]
    assert guest.command("exit 0").strip() == ""
    assert processes(guest) == []


@pytest.mark.parametrize("line", [
    "slabbench -a locked -w batch -j 2 -n 1000000000",
    "slabbench -a percpu -w remote -j 2 -n 1000000000", "slabstress -t 9999 -n"])
def test_all_is_put_back_before_the_prompt(boot, line):
    guest = boot(cpus=2)

    def caches():
        return {row.split()[1] for row in guest.command("slabinfo -m").splitlines()}

    before = caches()
    guest.send(f"(sleep 5; echo meanwhile) & {line}\n")
    guest.expect("meanwhile$")
    guest.send(CTRL_C)
    guest.wait_for_prompt()
    assert guest.status == INTERRUPTED
    assert line.split()[0] not in processes(guest)
    assert caches() == before
    assert "[SLAB] Alloc request on cache file" in guest.command("wc /sh")
    guest.command("slabbench -m -a percpu -w batch -j 2 -n 1000 -r 1")
    assert guest.status == 0


def test_a_shell_that_knows_no_jobs_is_not_hit(make, tmp_path):
    source = tmp_path / "sh.c"
    source.write_text(r'''
        #include "user/user.h"
        int main(void) {
            char line[99];
            for (;;) {
                printf("$ ");
                gets(line, sizeof(line));
                if (fork() == 0)
                    exit(sleep(2));
                wait(0);
                printf("%d got %s", getpid(), line);
            }
        }''')
    done = make("-s", "run", "DEBUG=0", f"USER_EXTRA={source}",
                f"CMD=junk{CTRL_C}one\n{CTRL_C}two", check=True)
    assert "\n2 got one\n" in done.stdout and "\n2 got two\n" in done.stdout
