"""slabview's page, driven in a headless browser, and its command line."""
import io
import re
import sys

import pytest

from hartslab.slablog import view
from slablog import browser
from slablog.checking import LAST, SLAB, good_log, handed_out_twice, judged, line_of, replaced
from slablog.percpu import LOGS
from slablog.textbook import Textbook, at

# The page names slabs as they appear, so a script's K and A are its A and B.
PERCPU, DEPOT, OUTBOX, NODES = LOGS.values()


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    pytest.importorskip("selenium.webdriver", reason="needs python3-selenium")
    if not (browser.PROGRAM and browser.DRIVER):
        pytest.skip("needs a browser and its driver")
    with browser.start(tmp_path_factory.mktemp("profile")) as started:
        yield started


class Page:
    def __init__(self, session):
        self.session = session
        self.script = session.execute_script

    def press(self, *names):
        from selenium.webdriver import ActionChains, Keys
        ActionChains(self.session).send_keys(*(getattr(Keys, key, key) for key in names)).perform()

    def find(self, selector):
        return self.session.find_element("css selector", selector)

    def click(self, selector):
        self.script("document.getAnimations().forEach((glide) => glide.finish())")
        self.find(selector).click()

    def focus(self, selector):
        self.script("document.querySelector(arguments[0]).focus()", selector)

    def texts(self, selector):
        return self.script("return [...document.querySelectorAll(arguments[0])]"
                           ".map(node => node.textContent)", selector)

    def text(self, selector):
        [text] = self.texts(selector)
        return text

    def objects(self, selector):
        return self.texts(f"{selector} .object")

    def line(self):
        return int(self.text(".line.current .number"))

    def until(self, condition):
        from selenium.webdriver.support.wait import WebDriverWait
        WebDriverWait(self.session, 120, 0.05).until(lambda _: condition())


@pytest.fixture
def show(session, tmp_path):
    def open_page(lines, fragment="", name="console.log", options=()):
        log, page = tmp_path / name, tmp_path / "page.html"
        log.write_text("\n".join(lines), encoding="utf-8")
        assert view.main([str(log), "-o", str(page), *options]) == 0
        session.get("about:blank")
        session.get(page.as_uri() + fragment)
        return Page(session)
    yield open_page
    if not browser.IS_FIREFOX:  # whose driver does not give the console
        assert session.get_log("browser") == []  # no script error, and nothing that was refused


def test_objects_move_through_every_layer(show):
    page = show(PERCPU, f"#line={line_of(PERCPU, 'A new slab')}")
    assert page.objects("[data-list=Partial]") == ["B0", "B1"]
    page.press("RIGHT")
    assert page.objects("[data-hart='0'] .slab") == ["B0", "B1"]
    assert page.objects("[data-list=Partial]") == []
    page.press("RIGHT")
    assert page.objects("[data-hart='0'] [data-list=Magazine]") == ["B0", "B1"]
    assert page.text("#caption") == (
        "Hart 0 refills its magazine with objects B0 and B1 from slab B.")
    assert page.text(".line.current .text") == PERCPU[page.line() - 1]
    page.press("DOWN")
    assert page.objects("#in-use") == ["A0", "B1"]
    page.press(*["DOWN"] * 5)
    assert page.objects("[data-hart='1'] [data-list=Magazine]") == ["B0", "B1"]
    assert page.texts("[data-list=Full] .slab") == ["B"]
    page.press("RIGHT")
    assert (page.text("#caption"), page.text("#picture .marked")) == (
        "Hart 1 frees object C0.", "C0")
    page.click("[data-action=slab]")
    assert page.line() == line_of(PERCPU, "is freed due")
    assert page.texts("#released .slab") == ["B"]
    page.press("d", "DOWN")
    assert "agrees with the log" in page.text("#caption")
    page.click("[data-action=dump]")
    assert page.text("#notice") == "There is no dump after this line."


def test_format_2_has_a_shelf_and_a_depot(show):
    page = show(DEPOT)
    page.press("d", "DOWN")
    assert page.texts("[data-hart='0'] [data-list=Shelf] .spare") == ["A0"]
    assert page.texts("[data-list=Depot] .spare") == ["A1B0"]
    page.press("RIGHT", "RIGHT")
    assert page.text("#caption") == "Hart 1 loads a magazine with objects A1 and B0 from the depot."
    assert page.objects("[data-hart='1'] [data-list=Magazine]") == ["A1", "B0"]
    assert page.texts("[data-list=Depot] .spare") == []


def test_format_3_has_an_outbox_and_the_overview_follows_it(show):
    page = show(OUTBOX, f"#line={line_of(OUTBOX, 'hart 1 drain')}")
    assert page.text("#caption") == (
        "Hart 1 drains object C0 from its outbox into slab C, in the free of object B1.")
    assert page.objects("[data-hart='1'] [data-list=Outbox]") == ["B0"]
    assert page.texts("[data-hart='0'] .slab b") == ["C", "A", "B"]
    assert page.texts("[data-list=Shelf], [data-list=Depot]") == []
    assert page.texts("#strip dd") == ["3, peak 3", "3, peak 5", "3 of 7"]
    assert page.text("#packing") == "the objects in use lie in 3 of 3, and would fit in 2"
    assert page.script("""return [...document.querySelectorAll(".tile")].map((tile) => [
        tile.textContent, ...["used", "held"].map((part) =>
            tile.style.getPropertyValue(`--${part}-share`))])""") == [
        ["Ah0", "100%", "100%"], ["Bh0", "50%", "100%"], ["Ch0", "50%", "50%"]]
    page.press("END")
    assert page.texts(".tile") == ["A", "Ch0"]
    page.click("#seek")  # in its middle
    assert abs(page.line() - len(OUTBOX) / 2) <= 1
    assert re.fullmatch(r"Line 3\d: 3 pages, \d objects in use, 3 of \d calls locked",
                        page.find("#readout").text)


def test_format_4_has_a_node_for_each_hart(show):
    page = show(NODES, f"#line={line_of(NODES, 'hart 1 adopts') - 1}")
    assert page.texts("[data-node='0'] .slab b") == ["A", "B"]
    page.press("RIGHT")
    assert page.objects("[data-node='1'] [data-list=Partial]") == ["B0"]
    page.press("RIGHT")
    assert page.objects("[data-hart='1'] [data-list=Active]") == ["B0"]
    assert page.texts("[data-node='1'] [data-list=Full] .slab") == ["B"]
    page.press("DOWN")
    assert page.text("#caption") == (
        "Hart 1 gets object B0. The allocation was served by the node, under its lock.")
    page.press("DOWN")
    assert page.objects("[data-hart='1']") == ["C1", "A1"]


def test_f_takes_each_mark_in_turn(show):
    page = show(NODES, f"#line={line_of(NODES, 'hart 1 drain')}")
    followed = [page.press("f") or page.text("#followed").split()[0] for _ in range(4)]
    assert followed == ["B0", "B", "A1", "B0"]
    page.press("s", "s", "s", "f")
    assert page.text("#caption").startswith("Slab C is wholly free")
    assert page.text("#followed").startswith("C (")


def test_an_object_is_followed_on_when_its_page_comes_back(show):
    kernel = Textbook(holding=24, in_cache=0)
    kernel.free_all()
    for _ in range(17):
        kernel.alloc()
    page = show(kernel.lines, "#line=8")
    page.press("f", "m", "m")
    assert page.line() == len(kernel.lines)
    assert re.fullmatch(r"A0 .* is in use\.", page.text("#followed"))


def test_a_click_counts_during_play(show):
    from selenium.webdriver import ActionChains
    page = show(Textbook().churn(30_000, 40, dump_every=10**6).lines)
    page.press("+", "+", "+", "p")
    for _ in range(5):
        page.press("ESCAPE")
        x, y = page.script("""const { x, y } = document.querySelector("[data-list=In-cache] .slab")
            .getBoundingClientRect(); return [Math.round(x) + 45, Math.round(y) + 12];""")
        slow_click = ActionChains(page.session, duration=0)
        slow_click.w3c_actions.pointer_action.move_to_location(x, y).pointer_down().pause(0.15)
        slow_click.w3c_actions.pointer_action.pointer_up()
        slow_click.perform()
        assert page.text("#followed").startswith("A") and page.text("#play") == "Pause"


def test_a_followed_object_stays_in_view_and_leads_to_its_moves(show):
    kernel = Textbook(holding=60)
    kernel.free(0)
    page = show(kernel.lines, "#line=7")
    page.click("#in-use .object")
    page.press("m")
    assert page.line() == len(kernel.lines) - 1
    assert page.text("#followed").endswith("is free in its slab.")
    page.press("LEFT")
    assert page.text("#in-use .followed") == "A0" and len(page.objects("#in-use")) < 30
    page.click("#in-use .more")
    assert len(page.objects("#in-use")) == 60
    page.click("[data-action=move][data-back]")
    assert page.line() == 7


def test_all_of_a_dump_can_be_scrolled_through(show):
    kernel = Textbook(holding=400)
    kernel.dump()
    page = show(kernel.lines)
    page.press("d", "RIGHT", "RIGHT", "RIGHT")
    assert page.text("#caption") == "The dump prints object A0. By the log it is in use."
    start = page.line()
    seen = page.session.execute_async_script("""(async () => {
        const log = document.getElementById("log"), seen = new Set();
        for (let last = -1; last !== log.scrollTop; log.scrollTop += log.clientHeight * 0.9) {
            await new Promise(requestAnimationFrame);
            last = log.scrollTop;
            const frame = log.getBoundingClientRect();
            for (const row of log.querySelectorAll(".line")) {
                const { top, bottom } = row.getBoundingClientRect();
                if (bottom > frame.top && top < frame.bottom) seen.add(Number(row.dataset.line));
            }
        }
        arguments[0]([...seen]);
    })()""")
    assert set(range(start, len(kernel.lines) + 1)) <= set(seen) and page.line() == start


def test_a_line_can_be_typed_and_survives_a_reload(show):
    lines = Textbook().churn(1300, 20).lines
    page = show(lines, "#line=1,201")
    assert page.line() == 1201
    for typed, line, notice in [("2", 2, ""), ("x", 2, "not the number"),
                                ("99999", len(lines), "run from 1"), ("1,007", 1007, "")]:
        page.press("l", typed, "ENTER")
        assert page.line() == line and notice in page.text("#notice")
    page.until(lambda: page.session.current_url.endswith("#line=1007"))
    page.session.refresh()
    assert page.line() == 1007


def test_each_cache_has_its_own_timeline(show):
    other = [line.replace("big", "pipe") for line in PERCPU[1:6]]
    page = show(PERCPU[:6] + other + PERCPU[6:], "#line=6")
    page.press("RIGHT")
    assert (page.line(), page.find("#cache").get_attribute("value")) == (12, "big")
    page.click("#cache option:last-child")
    assert page.line() == 11 and page.texts("#strip dd") == ["not known", "not known", "1 of 1"]
    assert page.objects("#in-use") == ["A0"] and "has not said all" in page.find("#doubt").text


def test_it_opens_on_the_first_operation_that_it_can_show(show):
    assert show(["xv6 kernel is booting", "[SLAB] a remark", *PERCPU]).line() == 5
    assert show(PERCPU[:2]).line() == 2
    late = DEPOT[1:]  # the cache's contents are unknown until the dump
    assert show(late).line() == late.index("[SLAB] print_kmem_cache end") + 2


def test_stepping_back_restores_every_picture(show):
    gap = ["[slab] trace off (big)", "[slab] trace on (big)"]
    dump = line_of(PERCPU, "[SLAB] kmem_cache") - 1
    page = show(PERCPU[:dump] + gap + PERCPU[dump:] + DEPOT + ["xv6 kernel is booting"] + OUTBOX
                + ["xv6 kernel is booting"] + NODES)
    forward, backward = page.script(browser.STRIP_SCRIPT + """
        const picture = (rank) => (jump(rank), ["stage", "map"].map(
            (id) => byId(id).outerHTML.replaceAll(/ (class|hidden)=""/g, "")).join());
        return [ranks.map(picture), ranks.reverse().map(picture).reverse()];""")
    assert forward == backward and len(set(forward)) > 130
    assert [picture for picture in forward if re.search("undefined|NaN|null", picture)] == []


def test_keys_buttons_and_playing(show):
    page = show(PERCPU)
    for key, line in [("END", len(PERCPU)), ("RIGHT", len(PERCPU)), ("HOME", 1), ("LEFT", 1),
                      ("RIGHT", 2), ("DOWN", 6), ("o", 12), ("UP", 6), ("LEFT", 5)]:
        page.press(key)
        assert page.line() == line, key
    page.click("[data-line='9']")
    assert page.line() == 9
    page.press("p")
    page.until(lambda: page.line() > 9)
    page.press("p")
    assert page.text("#play") == "Play" and page.line() < len(PERCPU)
    page.script("document.activeElement.blur()")
    page.press("+", "+", "+", "+", "SPACE")
    page.until(lambda: page.line() == len(PERCPU))
    assert page.text("#play") == "Play"


def test_controls_and_scrolling_parts_keep_their_keys(show):
    page = show(PERCPU)
    page.focus("[data-action=step]:not([data-back])")
    page.press("SPACE")
    assert (page.line(), page.text("#play")) == (4, "Play")
    page.focus("#speed")
    page.press("DOWN")
    assert page.find("#speed").get_attribute("value") == "5 lines/s"
    page.focus("#log")
    page.press("DOWN")
    page.until(lambda: page.find("#log").get_property("scrollTop") > 0)
    assert page.line() == 4
    page.press("?")
    assert page.find("#keys").is_displayed()


@pytest.mark.parametrize("lines, sign, found", [
    (PERCPU, "✓", 0),
    (good_log()[5:], "!", 1),
    (PERCPU[:4], "✗", 1),
    (["xv6 kernel is booting", "panic: kerneltrap"], "✗", 1),
    ([*PERCPU, "[slab] BUG in cache a: leak", "[slab] BUG in cache b: leak", "panic: now"], "✗", 3),
])
def test_the_verdict_is_slabchecks_and_leads_to_each_line(show, lines, sign, found):
    page, verdict = show(lines), judged(lines)
    assert page.text("#verdict b") == f"{sign} {verdict.summary()}"
    assert len(page.texts("#verdict button")) == found
    for number, finding in enumerate(verdict.findings, 1):
        page.click(f"#verdict button:nth-child({number})")
        assert page.line() == finding.line and finding.text in page.text("#caption")


@pytest.mark.parametrize("start", [0, 93], ids=["traced", "dump alone"])
@pytest.mark.parametrize("old, new, slab", [
    (f"nxt: {at(SLAB + 4096)}", f"nxt: {at(SLAB + 8192)}", SLAB),
    ("freelist: 0x0000000088004600", "freelist: 0x00000000880047f8", LAST)])
def test_a_wrong_field_of_a_dump_marks_its_slab(show, start, old, new, slab):
    lines, line = replaced(good_log()[start:], old, new)
    page = show(lines, f"#line={line}")
    assert page.find("#picture .marked").get_attribute("title").endswith(at(slab))
    assert len(page.texts("#picture .marked")) == 1
    assert f"`{old.partition(':')[0]}`" in page.text("#caption.broken")


def test_a_students_log_plays_past_its_fault(show):
    kernel = Textbook(holding=20)
    kernel.free()
    kernel.lines += kernel.lines[-2:]
    page = show(kernel.lines)
    assert not page.find("#harts").is_displayed()
    page.click("#verdict button")
    assert page.line() == len(kernel.lines) - 1
    assert "double-free: object C4 (0x" in page.text("#caption")
    assert page.text("#picture .marked") == "C4" and len(page.objects("#in-use")) == 19
    page.press("END")
    assert page.line() == len(kernel.lines) and "rule was broken" in page.text("#doubt")


def test_a_quiz_plays_an_object_that_is_handed_out_twice_like_any_other(show):
    lines, line = handed_out_twice(good_log())
    page = show(lines, f"#line={line}", options=["--quiz"])
    assert page.text("#caption").startswith("A caller gets object B0.")
    page.press("END")
    assert (page.line(), page.text("#caption"), page.text("#doubt")) == (
        len(lines), "The dump ends.", "")


def test_a_quiz_gives_nothing_away_until_it_is_asked(show, capsys):
    lines = good_log()
    line = line_of(lines, "is freed")
    del lines[line - 1]
    page = show(lines, f"#line={line}", options=["--quiz"])
    assert "release" not in "".join([*capsys.readouterr(), page.text("header")])
    assert page.texts(".broken") == []
    page.press("END")
    assert page.line() == len(lines)
    page.click("#reveal")
    page.click("#verdict button")
    assert "slab D (0x" in page.text("#caption") and page.text("#picture .marked b") == "D"
    assert page.texts(".line.broken .number") == [str(line)]


def on_harts(count):
    """Each hart in turn gets a new slab from the node, and takes an object from it."""
    lines = [line.replace("obj: 1", "obj: 0") for line in PERCPU[:2]]
    for hart in range(count):
        slab = f"0x{0x80200000 + 4096 * hart:016x}"
        lines += ["[SLAB] Alloc request on cache big",
                  f"[SLAB] A new slab {slab} (big) is allocated",
                  f"[slab] hart {hart} activates slab {slab} (big)",
                  f"[slab] hart {hart} refill (big) {{ slab: {slab}, from: active, count: 1, "
                  f"objects: [{slab}] }}", f"[slab] hart {hart} alloc (big) served by page",
                  f"[SLAB] Object {slab} in slab {slab} (big) is allocated and initialized"]
    return lines


def put_in_frame(page, folder, width, height):
    outer = folder / "frame.html"  # a browser's window cannot be so narrow
    outer.write_text(f'<iframe src="page.html" width="{width}" height="{height}"></iframe>')
    page.session.get(outer.as_uri())
    page.session.switch_to.frame(0)


def test_eight_harts_stand_still_in_a_narrow_window(show, tmp_path, run_guest):
    page = show(run_guest("slabctl file magazine 6; crowd", cpus=8).output.split("\n")[:700])
    put_in_frame(page, tmp_path, 640, 768)
    [rows] = page.script(browser.STRIP_SCRIPT + """return [...new Set(ranks.slice(9).map((rank) => {
        jump(rank);
        return [...byId("harts").children, byId("nodes")].map((row) =>
            row.getBoundingClientRect().top).join();
    }))]""")
    assert max(map(float, rows.split(","))) < 768 - 128


@pytest.mark.parametrize("width, height, harts", [(1366, 650, 16), (390, 900, 8), (640, 768, 8)])
def test_the_caption_and_its_marks_are_in_view_together(show, tmp_path, width, height, harts):
    page = show(on_harts(harts))
    put_in_frame(page, tmp_path, width, height)
    assert page.script(browser.STRIP_SCRIPT + """return ranks.filter((rank) => {
        jump(rank);
        const box = (node) => node.getBoundingClientRect(), pane = box(byId("picture"));
        const caption = box(byId("caption")), page = document.documentElement;
        return page.scrollWidth > page.clientWidth || caption.top < 0 || caption.bottom > pane.top
            || [...document.querySelectorAll("#picture .marked, .busy")].some((node) => {
                const { top, bottom } = box(node), layer = box(node.closest(".scrolls"));
                return top < layer.top - 1 || bottom > Math.min(layer.bottom + 1, innerHeight);
            });
    })""") == []


def test_all_text_is_large_and_dark_enough(show):
    page = show([*OUTBOX[1:], "panic: now"], "#line=40")
    script = """
        const light = (colour) => colour.match(/[\\d.]+/g).slice(0, 3).map((part) => part / 255)
            .map((part) => (part < 0.04045 ? part / 12.92 : ((part + 0.055) / 1.055) ** 2.4))
            .reduce((sum, part, index) => sum + part * [0.2126, 0.7152, 0.0722][index], 0.05);
        const behind = (node) => {
            const { backgroundImage, backgroundColor } = getComputedStyle(node);
            return (backgroundImage + backgroundColor).match(/rgb\\(.*?\\)/g)
                ?? behind(node.parentNode);
        };
        return [...document.querySelectorAll("body :not(script, noscript)")].filter((node) =>
            [...node.childNodes].some((child) => child.data?.trim())).flatMap((node) => {
                const { color, fontSize, opacity } = getComputedStyle(node);
                return behind(node).map((back) => [node.textContent, parseFloat(fontSize), opacity,
                    Math.exp(Math.abs(Math.log(light(color) / light(back))))]);
            });"""
    for scheme in "light", "dark":
        texts = page.script(script)
        assert len(texts) > 200
        assert [text for text, size, opacity, contrast in texts
                if size < 12 or opacity != "1" or contrast < 4.5] == [], scheme
        page.script("document.styleSheets[0].cssRules[1].media.mediaText = 'all'")


def test_text_from_the_log_stays_text(show):
    markup = ["</script><script>window.ran = 1</script>", "<!--<script>", "<img src=x id=made>",
              "$script $recording ${x} &amp; \u2028 \"'\\ caf\xe9"]
    name = "<i id=made>"
    page = show(markup + [line.replace("big", name) for line in PERCPU], name="<b id=made>.log")
    page.press("HOME")
    assert page.texts(".line .text")[:len(markup)] == markup
    assert name in page.text("#cache") and name in page.text("#caption")
    assert page.text("#title") == "<b id=made>.log"
    assert page.script("return [window.ran, document.getElementById('made')]") == [None, None]


def test_the_page_needs_no_other_file(show, tmp_path):
    page = show(PERCPU)
    assert page.script("return performance.getEntriesByType('resource').length") == 0
    assert not re.search(r"https?:|\b(src|href)=|url\(", (tmp_path / "page.html").read_text())


def test_a_long_log_draws_no_more_than_a_short_one(show):
    kernel = Textbook(omit_full=True).churn(30_000, peak=2048, dump_every=20_000)
    page = show(kernel.lines)
    sizes = page.script(browser.STRIP_SCRIPT + """return [0.9, 0.1, 0.5, 0.14, 1].map((part) => {
        jump(ranks.length * part);
        return document.querySelectorAll("#picture *, .line").length; })""")
    assert max(sizes) < 600
    assert page.text("#in-use small") == f"{len(kernel.live):,} objects"
    assert len(page.texts(".tile")) == 1 + len(kernel.partial) + len(kernel.full)


def test_the_command_writes_where_the_user_stands_and_loses_no_file(tmp_path, monkeypatch, capsys):
    (tmp_path / "logs").mkdir()
    log = tmp_path / "logs/run.log"
    log.write_text("\n".join(PERCPU))
    monkeypatch.chdir(tmp_path)
    assert view.main([str(log)]) == view.main([str(log)]) == 0
    assert (tmp_path / "run.html").read_text().startswith("<!DOCTYPE html>")

    (tmp_path / "run.html").write_text("my homework")
    for arguments, cause in [([], "slabview did not make it"), (["-o", str(log)], "the log itself"),
                             (["-o", "absent/run.html"], "No such file")]:
        assert view.main([str(log), *arguments]) == 2
        assert cause in capsys.readouterr().err
    assert (tmp_path / "run.html").read_text() == "my homework"
    assert log.read_text() == "\n".join(PERCPU)

    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"$ ls\n")))
    assert view.main([]) == 2
    assert "no [SLAB] lines" in capsys.readouterr().err
    assert not (tmp_path / "slabview.html").exists()
