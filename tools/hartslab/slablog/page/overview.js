// The two views of the whole: a strip over the chosen cache's timeline, and a map of its slabs.

const STRIP_COLUMNS = 500, MOST_IN_LOW_MAP = 22, MOST_NAMED_TILES = 44;
const LOCKED_LAYERS = new Set(["depot", "node", "page"]);
const endsCall = (step) => step.name === "Allocated" || step.name === "EndOfFree";

// Runs through the whole recording once. After each step of a timeline, a cache's `history` has
// its pages and objects (NaN if they are not known), and its calls so far. `locking` is 1 for
// each step of a call that takes the lock.
function measureHistories() {
  for (const cache of caches)
    cache.history = { pages: [], inUse: [], calls: [], locked: [], locking: [], mostSlabs: 0 };
  steps.forEach((step, index) => {
    seek(index);
    const locks = endsCall(step) && LOCKED_LAYERS.has(step.detail);
    for (const { contents, history, timeline } of step.cache ? [step.cache] : caches) {
      history.mostSlabs = Math.max(history.mostSlabs, contents.slabs.size);
      history.pages.push(contents.known ? contents.pages : NaN);
      history.inUse.push(contents.known ? contents.inUse : NaN);
      history.calls.push((history.calls.at(-1) ?? 0) + (endsCall(step) ? 1 : 0));
      history.locked.push((history.locked.at(-1) ?? 0) + (locks ? 1 : 0));
      let rank = history.locking.push(0) - 1;
      while (locks && steps[timeline[rank]]?.line >= step.firstLine) history.locking[rank--] = 1;
    }
  });
}

function plot(id, heights, top) {
  const outline =
      heights.map((height, column) => `V${1 - height / top}H${(column + 1) / heights.length}`);
  byId(id).setAttribute("d", `M0 1${outline.join("")}V1z`);
}

function drawStrip() {
  const { timeline, history: { pages, inUse, locking } } = view.cache;
  const count = Math.min(timeline.length, STRIP_COLUMNS),
        edge = (column) => Math.floor((column * timeline.length) / count);
  const columns = (measure) =>
      Array.from({ length: count }, (_, column) => measure(edge(column), edge(column + 1)));
  for (const [name, series] of Object.entries({ pages, inUse })) {
    const peaks = columns((from, to) => series.slice(from, to).reduce(
                              (peak, value) => Math.max(peak, value || 0), 0));
    view.cache.history[`${name}Peak`] = Math.max(0, ...peaks);
    plot(`${name}-plot`, peaks, Math.max(1, ...peaks));
  }
  plot("locked-plot",
       columns((from, to) => locking.slice(from, to).filter(Boolean).length / (to - from)), 1);
  const ticks =
      timeline.flatMap((index, rank) => (steps[index].name === "DumpStart"
                                             ? [`M${(rank / timeline.length).toFixed(3)} 0v3`]
                                             : []));
  byId("dumps").setAttribute("d", [...new Set(ticks)].join(""));
  byId("seek").max = timeline.length - 1;
}

function drawStripFigures() {
  const { contents, history } = view.cache, rank = stepsUpTo(view.line) - 1;
  for (const name of ["pages", "inUse"]) {
    byId(`${name}-now`).textContent =
        contents.known ? `${spelt(contents[name])}, peak ${spelt(history[`${name}Peak`])}`
                       : "not known";
  }
  byId("locked-now").textContent =
      `${spelt(history.locked[rank] ?? 0)} of ${spelt(history.calls[rank] ?? 0)}`;
  byId("seek").value = rank;
  byId("seek").setAttribute("aria-valuetext", `line ${view.line}`);
}

// The strip's values at the step under the pointer.
function drawReadout({ offsetX }) {
  const { timeline, history } = view.cache, readout = byId("readout"),
                            { clientWidth } = byId("seek");
  const rank = Math.round(clamp(offsetX / clientWidth, 0, 1) * (timeline.length - 1));
  const held = Number.isNaN(history.pages[rank])
                   ? "pages and objects not known"
                   : `${counted(history.pages[rank], "page")}, ${
                         counted(history.inUse[rank], "object")} in use`;
  readout.textContent =
      `Line ${spelt(steps[timeline[rank]].line)}: ${held}, ` +
      `${spelt(history.locked[rank])} of ${counted(history.calls[rank], "call")} locked`;
  readout.hidden = false;
  readout.style.left = `${Math.min(offsetX, clientWidth - readout.offsetWidth)}px`;
}

byId("seek").addEventListener("pointermove", drawReadout);
byId("seek").addEventListener("pointerleave", () => { byId("readout").hidden = true; });

let shownTiles = [];

function holderSign({ owner, node }) {
  if (owner !== NOBODY) return `h${owner}`;
  return node === null ? "" : `n${node}`;
}

// A map may have thousands of tiles, so each slab keeps its own, and it changes only with the slab.
function tileOf(slab) {
  const thing = { slab, slot: null }, isMarked = markedSlabs.has(slab);
  const look = [
    slab.inUse, slab.free, slab.owner, slab.node, isMarked, isMarked && isFollowed(keyOf(thing))
  ];
  slab.tile ??= element("span", "tile", element("b", "", slab.name), element("i", ""));
  if (look.some((part, index) => part !== slab.look?.[index])) {
    slab.look = look;
    standFor(thing, slab.tile).classList.toggle("marked", isMarked);
    slab.tile.lastChild.textContent = holderSign(slab);
    slab.tile.title = `slab ${slab.name} is ${whereabouts(thing)}`;
    slab.tile.style.cssText = `--used-share: ${(100 * slab.inUse) / slab.capacity}%; ` +
                              `--held-share: ${100 - (100 * slab.free) / slab.capacity}%`;
  }
  return slab.tile;
}

function describePacking({ known, inUse }, all) {
  if (!known) return "not known";
  if (!inUse) return "no object is in use";
  const largest = all.reduce((most, slab) => Math.max(most, slab.capacity), 1);
  return `the objects in use lie in ${spelt(all.filter((slab) => slab.inUse).length)} of ${
             spelt(all.length)}, ` +
         `and would fit in ${spelt(Math.ceil(inUse / largest))}`;
}

function drawMap() {
  const { contents, history } = view.cache, map = byId("map");
  const all = shownSlabs(), tiles = all.map(tileOf);
  let kept = 0;
  while (kept < tiles.length && tiles[kept] === shownTiles[kept]) kept++;
  for (const tile of shownTiles.slice(kept)) tile.remove();
  for (const tile of tiles.slice(kept)) map.append(tile);
  shownTiles = tiles;
  map.classList.toggle("tall", history.mostSlabs > MOST_IN_LOW_MAP);
  map.classList.toggle("crowded", history.mostSlabs > MOST_NAMED_TILES);
  byId("packing").textContent = describePacking(contents, all);
}
