"""What the tests of the plots look for in a picture."""
import xml.etree.ElementTree


def words_in(folder, name):
    """The text of a picture, which must be there in both forms."""
    assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    root = xml.etree.ElementTree.parse(folder / f"{name}.svg").getroot()
    return " ".join(" ".join(root.itertext()).split())
