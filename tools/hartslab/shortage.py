"""How every command ends when the host's memory runs out."""
from __future__ import annotations

import sys
from typing import Callable


def status_despite_shortage(name: str, command: Callable[[], int]) -> int:
    """The command's status, or 2. Python's own would be 1, which means that a check failed."""
    try:
        return command()
    except MemoryError:
        pass  # once the error is dropped, so is all that the command held
    except RuntimeError as error:
        if "can't start new thread" not in str(error):  # there is no room for its stack
            raise
    print(f"{name}: out of memory: close other programs, or raise the limit (ulimit -v)",
          file=sys.stderr)
    return 2
