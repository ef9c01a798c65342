"""Which host cores QEMU's harts are given."""
import itertools
import os

import pytest

from hartslab.cores import BOOT_HART, HartThreads, places, shares_of_host


@pytest.mark.parametrize("harts, shares", [(4, 2), (6, 4), (5, 3), (3, 3)])
def test_no_two_busy_harts_share_while_a_share_is_free(harts, shares):
    for count in range(harts + 1):
        for busy in itertools.combinations(range(harts), count):
            place = places(harts, shares, busy)
            assert len({place[hart] for hart in busy}) == min(count, shares)


def test_the_shares_hold_each_core_once(monkeypatch):
    cores = [0, 1, 2, 5, 6, 9, 64]
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(cores))
    for count in range(1, len(cores) + 1):
        shares = shares_of_host(count)
        assert all(shares) and sorted(sum(shares, [])) == cores


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two cores")
def test_harts_are_dealt_out_in_the_guests_order(boot):
    guest = boot(cpus=3, debug=False)
    assert BOOT_HART.search(guest.output)
    for boot_hart, order in (0, "012"), (1, "102"), (2, "201"):
        threads = HartThreads(guest.process.pid, f"Boot HART ID : {boot_hart}\n")
        threads.place(busy=())
        assert [((task / "comm").read_text(), os.sched_getaffinity(int(task.name)))
                for task in threads.tasks] == [
            (f"CPU {hart}/TCG\n", set(threads.shares[number % len(threads.shares)]))
            for number, hart in enumerate(order)]
