"""The text of a guest's console, and where in it the shell asked for a command."""
from __future__ import annotations

import codecs
import re
from typing import NamedTuple

# With this boot argument our shell puts the last exit status before each prompt, in the escape
# sequence that terminals know for it (OSC 133). No program's output is then taken for a prompt.
REPORT_STATUS = "sh_status=1"
PROMPT = "$ "
STATUS = re.compile(r"\x1b\]133;D;(-?\d+)\x07(\$ |\n)")
UNFINISHED = re.compile(r"(\r|\x1b(\][-\d;D]{0,20}(\x07[$\r]?)?)?)\Z")


class Prompt(NamedTuple):
    position: int
    status: int


class Transcript:
    """Takes the console's bytes as they come. Keeps them as text, with plain newlines."""

    def __init__(self) -> None:
        self.prompts: list[Prompt] = []
        self.length = 0
        self._pieces: list[str] = []
        self._held = ""  # may be the start of a status or of CR LF
        self._exit_status = 0  # of a shell that has just left; the next one cannot know it
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")

    @property
    def text(self) -> str:
        self._pieces = ["".join(self._pieces)]
        return self._pieces[0]

    def feed(self, data: bytes) -> str:
        """Add bytes, or b"" at the end. Returns the text that they add."""
        text = self._held + self._decoder.decode(data, final=not data)
        unfinished = UNFINISHED.search(text, max(0, len(text) - 32)) if data else None
        self._held = unfinished[0] if unfinished else ""
        text = text[:len(text) - len(self._held)].replace("\r\n", "\n")

        added, start = "", 0
        for report in STATUS.finditer(text):
            added += text[start:report.start()]
            start = report.end()
            if report[2] == PROMPT:
                status, self._exit_status = self._exit_status or int(report[1]), 0
                self.prompts.append(Prompt(self.length + len(added), status))
                added += PROMPT
            else:
                self._exit_status = int(report[1])
        added += text[start:]
        self._pieces.append(added)
        self.length += len(added)
        return added
