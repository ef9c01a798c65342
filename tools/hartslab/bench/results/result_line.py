"""The lines that the benchmarks print for scripts."""

from typing import Dict, List


def parse_lines(output: str, tag: str) -> List[Dict[str, str]]:
    """The fields of each `TAG key=value key=value ...` line."""
    records = []
    for line in output.splitlines():
        words = line.split()
        if len(words) > 1 and words[0] == tag and all("=" in word for word in words[1:]):
            records.append(dict(word.split("=", 1) for word in words[1:]))
    return records
