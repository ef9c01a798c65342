"""How the tests make logs and pictures, and what they look for in a picture."""
import xml.etree.ElementTree

from host_commands import hartslab


def line(alloc="mine", harts=1, ns=1000000, workload="lifo", **more):
    """A result line. A field that is given as None is left out."""
    fields = {"workload": workload, "alloc": alloc, "harts": harts, "size": 64, "batch": 8,
              "pairs": 4000, "ns": ns, "locks": 800, "contended": 40, "peak_pages": 3, "spins": 7,
              "handed": 0, **more}
    return "slabbench " + " ".join(f"{k}={v}" for k, v in fields.items() if v is not None) + "\n"


def plot(folder, *arguments, piped=""):
    return hartslab("plot", *arguments, cwd=folder, input=piped)


def drawn(tmp_path, *logs, options=()):
    """Gives the folder of the pictures."""
    names = [f"{name}.log" for name in ("before", "after")[:len(logs)]]
    for name, text in zip(names, logs):
        (tmp_path / name).write_bytes(text.encode())
    done = plot(tmp_path, *names, *options, "--plots", "out")
    assert done.returncode == 0 and not done.stderr, done.stderr
    return tmp_path / "out"


def words_in(folder, name):
    """The text of a picture, which must be there in every form."""
    assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    assert (folder / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    root = xml.etree.ElementTree.parse(folder / f"{name}.svg").getroot()
    return " ".join(" ".join(root.itertext()).split())
