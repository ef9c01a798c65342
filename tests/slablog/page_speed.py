"""Times slabview's page on logs of 100,000 lines: `make slabview-speed`."""
import statistics
import tempfile
import time
from pathlib import Path

from hartslab.slablog import view
from slablog import browser
from slablog.speed import SHAPES

LINES = 100_000
# A step lasts from the key to the end of the frame that shows it.
AFTER_FRAME = "const frameEnd = () => new Promise((end) => requestAnimationFrame(() => " \
              "setTimeout(end)));"
OPENING = AFTER_FRAME + "frameEnd().then(() => arguments[0](performance.now()))"
STEPPING = AFTER_FRAME + browser.STRIP_SCRIPT + """(async () => {
    const times = [];
    jump(ranks.length * 0.9);
    for (let count = 0; count < 50; count++) {
        await frameEnd();
        const start = performance.now();
        document.body.dispatchEvent(
            new KeyboardEvent("keydown", {key: "ArrowRight", bubbles: true}));
        await frameEnd();
        times.push(performance.now() - start);
    }
    arguments[0](times);
})()"""


def main():
    with tempfile.TemporaryDirectory() as scratch, browser.start(Path(scratch, "profile")) as tab:
        log, page = Path(scratch, "long.log"), Path(scratch, "long.html")
        for name, shape in SHAPES.items():
            log.write_text("\n".join(shape(LINES).lines))
            start = time.perf_counter()
            view.main([str(log), "-o", str(page)])
            making = time.perf_counter() - start
            tab.get("about:blank")
            tab.get(page.as_uri())
            opening = tab.execute_async_script(OPENING) / 1000
            steps = tab.execute_async_script(STEPPING)
            print(f"{name}: made in {making:.2f} s, opens in {opening:.2f} s; a step and its frame "
                  f"take {statistics.median(steps):.0f} ms, at most {max(steps):.0f}", flush=True)


if __name__ == "__main__":
    main()
