"""make dist, install and uninstall, and the installed commands with no checkout in sight."""
import os
import shutil
import sys
from pathlib import Path

import pytest
from host_commands import run

from hartslab import __version__, paths

pytestmark = pytest.mark.rest  # they build everything again, from the source package


def files_under(folder):
    return {path: path.lstat().st_mtime_ns for path in folder.rglob("*") if not path.is_dir()}


def commands_in(place, cwd, **variables):
    def command(name, *arguments, typed="", status=0):
        done = run(place / "bin" / name, *arguments, cwd=cwd, input=typed,
                   env={"PATH": os.environ["PATH"], **variables})
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr
    return command


@pytest.fixture
def command(prefix, tmp_path):
    """Runs an installed command in an empty folder. It must leave the installation as it is."""
    before = files_under(prefix)
    yield commands_in(prefix, tmp_path, HOME=str(prefix))
    assert files_under(prefix) == before


def test_the_package_has_the_sources_and_can_pack_itself(make, package):
    assert os.access(package / "tools/need", os.X_OK) and (package / "kernel/slab.c").exists()
    listed = (package / "MANIFEST").read_text().splitlines()
    assert not [name for name in listed if name.startswith(("build/", ".git/", "fs.img"))]
    assert f": {len(listed)} files" in make("dist", cwd=package, check=True).stdout


def test_extra_programs_are_found_from_a_checkout_with_a_space_in_its_path(make, package):
    for name, path in ("inside", package), ("outside", package.parent):
        (path / f"{name}.c").write_text(
            f'#include "user/user.h"\nint main(void) {{ printf("from {name}\\n"); }}\n')
    done = make("run", "CPUS=1", "USER_EXTRA=inside.c ../outside.c", "CMD=inside; outside",
                cwd=package, check=True)
    assert "\nfrom inside\nfrom outside\n" in done.stdout


def test_help_and_version(command):
    assert command("hartslab", "--version") == f"hartslab {__version__}\n"
    overview = command("hartslab", "--help")
    for name in "boot", "run", "bench", "plot", "check", "view":
        assert f"\n  {name} " in overview
        assert "usage: " in command("hartslab", name, "--help")
    assert "invalid choice: 'fly'" in command("hartslab", "fly", status=2)
    assert command("hartslab", status=2) == overview


def test_run_check_and_view(command, tmp_path):
    log = command("hartslab", "run", "--slab=locked", "--cpus=2", "echo Ok | gah . 9 | oak | oap")
    assert list(tmp_path.iterdir()) == []
    (tmp_path / "log").write_text(log)
    verdict = command("slabcheck", "--strict", "log")
    assert verdict == command("hartslab", "check", "--strict", "log")
    command("hartslab", "view", "log", "-o", "a.html")
    command("slabview", "log", "-o", "b.html")
    assert (tmp_path / "a.html").read_text() == (tmp_path / "b.html").read_text()
    assert "<script" in (tmp_path / "a.html").read_text()


def test_bench_and_plot(command, tmp_path):
    command("hartslab", "bench", "--only=overhead", "--quick", "--no-plots")
    command("hartslab", "plot")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["plots", "results"]
    assert list(tmp_path.glob("plots/*.png"))


def test_results_that_have_no_plot_are_named(command):
    assert "drew" not in command("hartslab", "bench", "--only=nodes", "--quick")
    assert "no plot is made from nodes.csv" in command("hartslab", "plot", status=1)


def test_boot_keeps_a_disk_where_the_user_stands(command, tmp_path):
    command("hartslab", "boot", "--debug=0", typed="echo my own words > note; poweroff\n")
    output = command("hartslab", "boot", "--debug=0", typed="cat note; poweroff\n")
    assert "\nmy own words\n" in output
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fs.img", "fs.img.programs"]


def test_destdir_stages_a_tree_that_can_move_and_uninstall_spares_the_rest(built, make, tmp_path):
    stage, place = tmp_path / "stage", ["PREFIX=/opt/slab", f"DESTDIR={tmp_path}/stage"]
    others = [stage / "opt/slab/bin/other", stage / "opt/slab/lib/hartslab/notes"]
    for path in others:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("not ours")
    make("install", *place, check=True)
    make("install", *place, check=True)
    assert "prefix=/opt/slab\n" in (stage / "opt/slab/lib/pkgconfig/hartslab.pc").read_text()

    moved = shutil.copytree(stage / "opt/slab", tmp_path / "moved", symlinks=True)
    make("uninstall", *place, check=True)
    assert set(files_under(stage)) == set(others)
    assert "not installed" in make("uninstall", *place, check=True).stdout
    assert "\nmoved\n" in commands_in(moved, tmp_path)("hartslab", "run", "--cpus=1", "echo moved")


def test_pip_installs_commands_that_need_no_checkout(prefix, package, tmp_path):
    place = tmp_path / "from pip"
    done = run(sys.executable, "-m", "pip", "install", "--no-index", "--no-build-isolation",
               "--target", place, package)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "-none-linux_" in next(place.glob("*.dist-info/WHEEL")).read_text()

    command = commands_in(place, tmp_path, PYTHONPATH=str(place))
    # Under percpu, whether the strict rules hold depends on which hart runs what.
    log = command("hartslab", "run", "--slab=locked", "echo Ok | gah . 9 | oak")
    (tmp_path / "log").write_text(log)
    assert "ok (strict)" in command("slabcheck", "--strict", "log")
    command("slabview", "log", "-o", "page.html")
    command("hartslab", "bench", "--only=overhead", "--quick")
    assert (tmp_path / "page.html").exists() and (tmp_path / "plots/overhead.png").exists()


def test_a_prefix_that_cannot_be_written_is_explained(built, make):
    done = make("install", f"PREFIX={paths.ROOT}/LICENSE")
    assert done.returncode != 0 and "cannot install in" in done.stdout
    assert "Traceback" not in done.stdout


def test_files_that_we_did_not_write_are_neither_replaced_nor_removed(built, make, tmp_path):
    theirs = tmp_path / "bin/slabview"
    theirs.parent.mkdir()
    theirs.write_text("another program")
    done = make("install", f"PREFIX={tmp_path}")
    assert done.returncode != 0 and f"\n{theirs}\n" in done.stdout
    assert list(files_under(tmp_path)) == [theirs]

    theirs.unlink()
    make("install", f"PREFIX={tmp_path}", check=True)
    theirs.unlink()
    theirs.write_text("another program")
    make("uninstall", f"PREFIX={tmp_path}", check=True)
    assert list(files_under(tmp_path)) == [theirs]


def test_a_copy_that_lost_its_file_modes_boots(make, prefix, package, tmp_path):
    tree = shutil.copytree(package, tmp_path / "lab:3")
    for script in filter(Path.is_file, [*tree.glob("bin/*"), *tree.glob("tools/*")]):
        script.chmod(0o644)
    (tree / "build/fs.img").unlink()
    assert "\nfine\n" in make("run", "CPUS=1", "DEBUG=0", "CMD=echo fine", cwd=tree).stdout
    assert os.access(tree / "tools/slabcheck", os.X_OK)
