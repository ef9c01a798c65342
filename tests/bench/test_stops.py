"""A run may be killed, or find memory out, at any moment of its warm-up or its timed part."""
import os
import subprocess

from traces import random_script

from hartslab import paths


def test_a_stop_at_any_point_frees_each_object_once(make, need, tmp_path):
    need("cc")
    program = paths.BUILD / "host/stops"
    make(os.path.relpath(program, paths.ROOT), check=True)
    done = subprocess.run([program], input=random_script(tmp_path / "script", 1, 40).read_bytes(),
                          capture_output=True, timeout=300)
    assert done.returncode == 0, done.stderr
    stops = dict(line.split() for line in done.stdout.decode().splitlines())
    assert set(stops) == {file.stem for file in paths.ROOT.glob("kernel/bench/workloads/*.c")}
    assert all(int(count) > 0 for count in stops.values()), stops
