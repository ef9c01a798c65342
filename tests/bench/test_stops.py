"""A job may be killed, or run out of memory, at any moment of its warm-up or its run."""
import os
import subprocess

from hartslab import paths


def test_a_stop_at_any_point_frees_each_object_once(make, need):
    need("cc")
    program = paths.BUILD / "host/stops"
    make(os.path.relpath(program, paths.ROOT), check=True)
    done = subprocess.run([program], text=True, capture_output=True, timeout=300)
    assert done.returncode == 0, done.stderr
    stops = dict(line.split() for line in done.stdout.splitlines())
    assert set(stops) == {file.stem for file in paths.ROOT.glob("kernel/bench/workloads/*.c")}
    assert all(int(count) > 0 for count in stops.values()), stops
