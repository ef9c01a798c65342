// The buttons, the keyboard, the clock and the address bar.

const SPEEDS = [1, 2, 5, 20, 100, 1000, 10000]; // steps a second
const GLIDE_MS = 380;
const ADDRESS_EVERY_MS = 100; // browsers refuse to change the address much more often
const calm = matchMedia("(prefers-reduced-motion: reduce)");
const speed = () => SPEEDS[byId("speed").selectedIndex];
let frame = 0; // the pending animation frame, while playing
let addressTimer = 0;
let isPressed = false; // play waits meanwhile, since a redrawn picture would lose the click

function linkTo(line, label) {
  const button = element("button", "link", label);
  button.title = label;
  button.addEventListener("click", () => goToLine(line));
  return button;
}

const SIGNS = {
  ok: "✓",
  caution: "!",
  failed: "✗"
};
const CLASSES = {
  ok: "",
  caution: "caution",
  failed: "broken"
};

function drawVerdict() {
  byId("reveal").hidden = !view.hidesVerdict;
  if (view.hidesVerdict) return;
  byId("verdict").className = CLASSES[recording.verdict];
  byId("verdict").append(
      element("b", "", `${SIGNS[recording.verdict]} ${recording.summary}`),
      element("div", "scrolls",
              ...findings().map((finding) => linkTo(finding.line, describeFinding(finding)))));
}

function draw() {
  const failure = failureAt(view.line), { followed, cache } = view;
  markCurrentThings();
  drawPicture();
  drawMap();
  drawStripFigures();
  byId("caption").replaceChildren(
      caption(),
      ...(failure?.guess ? [linkTo(failure.guess.line, `A guess: ${withNames(failure.guess.text)}`)]
                         : []));
  byId("caption").classList.toggle("broken", Boolean(failure));
  byId("size").textContent =
      cache.settings.size ? `${spelt(cache.settings.size)}-byte objects` : "";
  byId("line").value = spelt(view.line);
  byId("following").hidden = !followed;
  byId("followed").textContent =
      followed ? `${nameOf(followed)} (${addressOf(followed)}) is ${whereabouts(followed)}.` : "";
  byId("notice").textContent = "";
}

function writeAddress() {
  addressTimer = 0;
  const cache = caches.length > 1 ? `&cache=${caches.indexOf(view.cache)}` : "";
  history.replaceState(null, "", `#line=${view.line}${cache}`);
}

// `glideMs` is how long what moved takes to reach its new place.
function show(line, glideMs = 0) {
  const before = glideMs && !calm.matches ? screenPositions() : null;
  view.line = line;
  seek(countWhile(steps.length, (index) => steps[index].line <= line) - 1);
  draw();
  drawLog();
  revealMarks();
  if (before) glide(before, glideMs);
  addressTimer ||= setTimeout(writeAddress, ADDRESS_EVERY_MS);
}

// The line of the chosen cache's step of this rank, or of the nearest that there is.
function lineOfRank(rank) {
  const { timeline } = view.cache;
  return steps[timeline[clamp(rank, 0, timeline.length - 1)]].line;
}

const isAtEnd = () => view.line >= lineOfRank(Infinity);

function pause() {
  cancelAnimationFrame(frame);
  frame = 0;
  byId("play").textContent = "Play";
}

function play() {
  if (isAtEnd()) show(lineOfRank(0));
  let owed = 1, then = performance.now();
  const tick = (now) => {
    // Frames stop in a hidden tab; do not make up for that time.
    if (!isPressed) owed += (clamp(now - then, 0, 250) / 1000) * speed();
    then = now;
    if (owed >= 1) {
      const line = lineOfRank(stepsUpTo(view.line) - 1 + Math.floor(owed));
      show(line, speed() > 20 ? 0 : Math.min(GLIDE_MS, 900 / speed()));
    }
    owed %= 1;
    if (isAtEnd())
      pause();
    else
      frame = requestAnimationFrame(tick);
  };
  frame = requestAnimationFrame(tick);
  byId("play").textContent = "Pause";
}

function go(line, glideMs) {
  pause();
  show(line, glideMs);
}

function chooseCache(cache) {
  if (cache !== view.cache) view.followed = null;
  view.cache = cache;
  byId("cache").selectedIndex = caches.indexOf(cache);
  drawStrip();
}

// Only the user's choice of a line, or of a cache, changes which cache is shown.
function goToLine(line) {
  line = clamp(line, 1, recording.lines.length);
  const cache = steps.find((step) => step.line === line)?.cache;
  if (cache && cache !== view.cache) chooseCache(cache);
  go(line);
}

function tell(text) { byId("notice").textContent = text; }

// Goes to the nearest step in `direction` that `wanted` accepts, or says that there is no `what`.
function goToNearest(direction, what, wanted, glideMs) {
  const { timeline } = view.cache;
  let rank = direction > 0 ? stepsUpTo(view.line) : stepsUpTo(view.line - 1) - 1;
  for (; rank >= 0 && rank < timeline.length; rank += direction) {
    const step = steps[timeline[rank]];
    if (wanted(step, steps[timeline[rank + 1]])) return go(step.line, glideMs);
  }
  tell(`There is no ${what} ${direction > 0 ? "after" : "before"} this line.`);
}

function follow(thing) {
  view.followed = thing;
  draw();
  revealMarks();
}

function goToMove(direction) {
  const { followed } = view;
  if (!followed) return tell("Click an object or a slab first, or press F.");
  const isIt = ({ slab, slot }) =>
      slab === followed.slab && (followed.slot === null || slot === followed.slot);
  goToNearest(direction, `move of ${nameOf(followed)}`, (step) => thingsMoved(step).some(isIt));
}

function followNextMark(direction) {
  const things = currentThings(), at = things.findIndex((thing) => isFollowed(keyOf(thing)));
  if (things.length)
    follow(things.at(at < 0 ? 0 : (at + direction) % things.length));
  else
    tell("This line marks nothing to follow.");
}

function changeSpeed(by) {
  const menu = byId("speed");
  menu.selectedIndex = clamp(menu.selectedIndex + by, 0, SPEEDS.length - 1);
}

// Each takes a direction, 1 or -1.
const actions = {
  end: (direction) => go(lineOfRank(direction * Infinity)),
  step: (direction) => goToNearest(direction, "step", () => true, GLIDE_MS),
  operation: (direction) =>
      goToNearest(direction, "operation", (step, next) => next?.firstLine !== step.firstLine),
  dump: (direction) => goToNearest(direction, "dump", (step) => step.name === "DumpStart"),
  slab: (direction) => goToNearest(direction, "new or released slab",
                                   (step) => ["NewSlab", "Released"].includes(step.name)),
  move: goToMove,
  follow: followNextMark,
  unfollow: () => follow(null),
  toggle: () => (frame ? pause() : play()),
  speed: changeSpeed,
  line: () => byId("line").select(),
  keys: () => byId("keys").showModal(),
  reveal: () => {
    view.hidesVerdict = false;
    drawVerdict();
    show(view.line);
  },
};

// The page's list of keys is also what binds them: <kbd data-key data-action data-back>.
const bindings = new Map([...document.querySelectorAll("kbd[data-action]")].flatMap(
    ({ dataset, textContent }) =>
        (dataset.key ?? textContent.toLowerCase()).split("|").map((key) => [key, dataset])));
const SCROLLING_KEYS = new Set(["ArrowUp", "ArrowDown", "Home", "End", " "]);

// A key keeps the meaning that it has on any page, wherever it has one.
function belongsToBrowser({ target, key, ctrlKey, metaKey, altKey }) {
  if (ctrlKey || metaKey || altKey || byId("keys").open || target.matches("select, #line"))
    return true;
  if (target.matches("#seek")) return /^(Arrow|Home|End)/.test(key);
  if (target.matches("button") && key === " ") return true;
  const scrolls = (node) => node && node.scrollHeight > node.clientHeight + 1;
  return SCROLLING_KEYS.has(key) &&
         (scrolls(target.closest(".scrolls")) || scrolls(document.documentElement));
}

document.addEventListener("keydown", (event) => {
  const binding = bindings.get(event.key) ?? bindings.get(event.key.toLowerCase());
  if (!binding || belongsToBrowser(event)) return;
  event.preventDefault();
  const isBack = "back" in binding || (event.shiftKey && /^[a-z]$/i.test(event.key));
  actions[binding.action](isBack ? -1 : 1);
});

function setPressed(pressed) {
  isPressed = pressed;
  for (const animation of document.getAnimations()) animation[pressed ? "pause" : "play"]();
}

document.querySelector("main").addEventListener("pointerdown",
                                                ({ button }) => setPressed(button === 0));
for (const name of ["pointerup", "pointercancel", "blur"])
  addEventListener(name, () => setPressed(false));

document.addEventListener("click", ({ target }) => {
  const data =
      target.closest("button[data-action], [data-row], [data-thing], [data-line]")?.dataset ?? {};
  if (data.action) {
    actions[data.action]("back" in data ? -1 : 1);
  } else if (data.row) {
    openedRows.set(data.row, Number(data.opened));
    draw();
    [...document.querySelectorAll("[data-row]")]
        .find((button) => button.dataset.row === data.row)
        ?.focus();
  } else if (data.thing) {
    const [id, slot = null] = data.thing.split(".").map(Number);
    follow(isFollowed(data.thing) ? null : { slab: slabs[id], slot });
  } else if (data.line && getSelection().isCollapsed) {
    goToLine(Number(data.line));
  }
});

// The page prints 1,201, so that is a number too.
function goToTypedLine(text) {
  const digits = text.replace(/[\s,]/g, "");
  if (!/^\d+$/.test(digits)) return tell(`“${text}” is not the number of a line.`);
  goToLine(Number(digits));
  if (view.line !== Number(digits))
    tell(`The log's lines run from 1 to ${spelt(recording.lines.length)}.`);
}

function followAddressBar() {
  const address = new URLSearchParams(location.hash.slice(1));
  chooseCache(caches[Number(address.get("cache"))] ?? caches[0]);
  // Without a line, it opens on the first operation, if possible one with a whole picture.
  const { timeline, history } = view.cache,
                            isCall =
                                (index) => ["AllocRequest", "Free"].includes(steps[index].name);
  const ranks = [
    timeline.findIndex((index, rank) => isCall(index) && history.pages[rank] >= 0),
    timeline.findIndex(isCall)
  ];
  go(lineOfRank(ranks.find((rank) => rank >= 0) ?? Infinity));
  if (address.has("line")) goToTypedLine(address.get("line"));
}

byId("line").addEventListener("keydown", ({ key, target }) => {
  if (key !== "Enter" && key !== "Escape") return;
  if (key === "Enter")
    goToTypedLine(target.value);
  else
    draw();
  target.blur();
});
byId("line").addEventListener("focus", ({ target }) => {
  pause();
  target.select();
});
byId("seek").addEventListener("input", ({ target }) => go(lineOfRank(Number(target.value))));
byId("cache").addEventListener("change", ({ target }) => {
  chooseCache(caches[target.selectedIndex]);
  go(lineOfRank(stepsUpTo(view.line) - 1));
});
addEventListener("hashchange", followAddressBar);
addEventListener("resize", refillLog);
narrow.addEventListener("change", draw);

document.title = `${recording.title} · slabview`;
byId("title").textContent = recording.title;
byId("line-count").textContent = spelt(recording.lines.length);
byId("cache").append(...caches.map((cache) => new Option(cache.name)));
byId("speed").append(...SPEEDS.map((rate) => new Option(`${counted(rate, "line")}/s`)));
byId("speed").selectedIndex = 1;
drawVerdict();
measureHistories();
followAddressBar();
