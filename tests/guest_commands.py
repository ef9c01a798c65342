"""How the tests run a line in a guest that is at its prompt."""
from hartslab.bench.results.result_line import parse_lines


def output_of(guest, line):
    """The line must succeed."""
    output = guest.command(line)
    assert guest.status == 0, f"{line}\n{output[-4000:]}"
    return output


def records(guest, line):
    """The lines that a command prints for scripts, with their numbers as numbers."""
    return [{key: int(value) if value.isdecimal() else value for key, value in record.items()}
            for record in parse_lines(output_of(guest, line), line.split()[0])]


def free_pages(guest):
    """Exact: one leaked object shows."""
    return int(output_of(guest, "freepages"))


def complaint_of(guest, line):
    """The line must fail with status 1."""
    output = guest.command(line)
    assert guest.status == 1, f"{line}\n{output[-4000:]}"
    return output
