"""The traces that the suites linux and host play."""

import functools
from pathlib import Path
from typing import NamedTuple

from hartslab import paths
from hartslab.bench.suites.case import Case
from hartslab.bench.suites.suite import Session
from hartslab.replay.script import Script, script_for

SHIPPED = paths.ROOT / "bench/traces"


class Replay(NamedTuple):
    case: Case  # whose label gives the workload its name in the results
    script: Script


@functools.lru_cache(maxsize=None)
def replay_of(name: str, trace: Path) -> Replay:
    script = script_for(trace, quiet=trace.parent == SHIPPED)
    return Replay(Case("replay", size=script.largest, batch=1, script=script.file,
                       labels={"workload": name}), script)


def replays(session: Session) -> list[Replay]:
    traces = {f"replay-{file.stem}": file for file in sorted(SHIPPED.glob("*.xz"))}
    if session.trace:
        traces["replay"] = session.trace
    return [replay_of(name, trace) for name, trace in traces.items()]
