// Draws the current step. Text from the log enters the page only as text nodes.

// Caps keep a frame quick however large the cache is. What a step touches is always drawn.
const MAX_IN_USE = 52, MAX_MAGAZINE = 128, MAX_CELLS = 128, MAX_PARTIAL = 10, MAX_FULL = 18;
const MAX_LABELLED_MAGAZINE = 18; // a larger one is drawn small, to leave room for the node
const MAX_SPARES = 4, MAX_IN_SPARE = 48;
const LOG_CONTEXT = 60, MAX_LINE_LENGTH = 2000;

const byId = (id) => document.getElementById(id);

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

const objectKey = (slabId, slot) => `${slabId}.${slot}`;
let touched = new Set(); // the keys of the objects and slabs that the current step moves
let touchedSlabs = new Set();

function noteWhatMoves(step) {
  const changes = step.name === "DumpEnd" ? [] : step.changes.filter(([kind]) => kind >= ADD_SLAB);
  touched = new Set(changes.map(([kind, id, slot]) => kind === MOVE ? objectKey(id, slot) : `${id}`));
  touchedSlabs = new Set(changes.map(([, id]) => slabs[id]));
}

function keyed(node, key) {
  node.dataset.key = key;
  node.classList.toggle("moved", touched.has(key));
  return node;
}

function objectAddress(slab, slot) {
  if (slot >= slab.offsets.length) return "the log never names this object";
  return "0x" + (BigInt(slab.address) + BigInt(slab.offsets[slot])).toString(16).padStart(16, "0");
}

function drawObject({ slab, slot }) {
  const node = element("span", `object tint${slab.tint}`, slab.name + slot);
  node.title = `${slab.name}${slot}: ${objectAddress(slab, slot)}`;
  return keyed(node, objectKey(slab.id, slot));
}

function placeLabel(place) {
  if (place >= 0) return `h${place}`;
  return place === IN_USE ? "" : place === DEPOT ? "d" : `${place % 2 ? "s" : "o"}${(DEPOT - 1 - place) >> 1}`;
}

function drawCell(slab, slot) {
  const place = placeOf(slab, slot);
  if (place === FREE) return drawObject({ slab, slot });
  const node = element("span", "object away", placeLabel(place));
  node.title = objectAddress(slab, slot);
  node.dataset.home = objectKey(slab.id, slot);
  return node;
}

function more(count) {
  return count > 0 ? [element("span", "more", `+ ${count.toLocaleString("en")} more`)] : [];
}

function drawSlab(slab, compact) {
  const shape = compact ? "compact" : slab.capacity > 16 ? "wide" : "";
  const label = element("p", "", element("b", "", slab.name));
  const node = keyed(element("div", `slab tint${slab.tint} ${shape}`, label), `${slab.id}`);
  node.title = `slab ${slab.address}: ${slab.free} of ${slab.capacity} objects on its free list`;
  if (compact) return node;
  label.append(element("small", "", "…" + slab.address.slice(-8)));
  const cells = Array.from({ length: Math.min(slab.capacity, MAX_CELLS) }, (_, slot) => drawCell(slab, slot));
  node.append(element("div", "objects", ...cells, ...more(slab.capacity - MAX_CELLS)));
  return node;
}

function drawSlabs(list, limit, compact) {
  const shown = list.filter((slab, index) => index < limit || touchedSlabs.has(slab));
  const none = list.length ? [] : [element("div", `no-slab ${compact ? "compact" : ""}`, "none")];
  return element("div", "slabs", ...shown.map((slab) => drawSlab(slab, compact)), ...none,
    ...more(list.length - shown.length));
}

// The newest objects are the ones that are about to move.
function drawNewest(objects, limit) {
  return [...more(objects.length - limit), ...objects.slice(-limit).map(drawObject)];
}

// A shelf or the depot: its magazines, newest last, under a heading that counts them.
function drawSpares(name, objects) {
  const spares = new Map();
  for (const object of objects) {
    if (!spares.has(object.spare)) spares.set(object.spare, []);
    spares.get(object.spare).push(object);
  }
  const shown = [...spares.values()].slice(-MAX_SPARES).map((spare) => element("div",
    `objects spare ${spare.length > MAX_LABELLED_MAGAZINE ? "dense" : ""}`, ...drawNewest(spare, MAX_IN_SPARE)));
  const none = spares.size ? [] : [element("div", "no-slab compact", "none")];
  const node = element("div", "", element("h3", "", name, element("small", "", counted(spares.size, "magazine"))),
    element("div", "slabs", ...more(spares.size - shown.length), ...shown, ...none));
  node.dataset.list = name;
  return node;
}

function drawHart(hart, step, settings, places, active) {
  const objects = places.get(hart) ?? [], shelved = places.get(shelfOf(hart)) ?? [];
  const node = element("section", step.hart === hart ? "busy" : "", element("h2", "", `Hart ${hart}`));
  node.dataset.hart = hart;
  if (settings.magazine || objects.length) {
    const room = Math.max(0, Math.min(settings.magazine, MAX_MAGAZINE) - objects.length);
    const fill = settings.magazine >= objects.length ? `${objects.length} of ${settings.magazine}` : `${objects.length}`;
    const dense = objects.length + room > MAX_LABELLED_MAGAZINE ? "dense" : "";
    node.append(
      element("h3", "", "Magazine", element("small", "", fill)),
      element("div", `objects magazine ${dense}`, ...drawNewest(objects, MAX_MAGAZINE),
        ...Array.from({ length: room }, () => element("span", "object vacant"))));
  }
  if (settings.depot || shelved.length) node.append(drawSpares("Shelf", shelved));
  node.append(element("h3", "", "Active slab"), drawSlabs(active, 1, false));
  return node;
}

function drawList(name, list, limit, compact) {
  const node = element("div", "", element("h3", "", name, element("small", "", counted(list.length, "slab"))),
    drawSlabs(list, limit, compact));
  node.dataset.list = name;
  return node;
}

function drawLayers(step) {
  const cache = caches[step.cache] ?? { contents: emptyContents(false), settings: {} };
  const { contents, settings } = cache;
  const places = objectsByPlace(contents);
  const all = [...contents.slabs].sort((x, y) => x.id - y.id);
  const atNode = all.filter((slab) => slab.owner === NOBODY && !slab.inCache);

  byId("cache").textContent = cache.size ? `cache ${cache.name}, ${cache.size}-byte objects` : "";
  byId("layers").classList.toggle("unknown", !contents.known);
  byId("callers-count").textContent = counted(contents.inUse, "object");
  byId("in-use").replaceChildren(...drawNewest(places.get(IN_USE) ?? [], MAX_IN_USE));
  byId("per-hart").hidden = !recording.harts.length;
  byId("harts").replaceChildren(...recording.harts.map((hart) =>
    drawHart(hart, step, settings, places, all.filter((slab) => slab.owner === hart))));
  byId("depot").replaceChildren(
    ...(settings.depot || places.has(DEPOT) ? [drawSpares("Depot", places.get(DEPOT) ?? [])] : []));
  byId("lists").replaceChildren(
    drawList("In-cache", all.filter((slab) => slab.inCache), 1, false),
    drawList("Partial", atNode.filter((slab) => slab.free), MAX_PARTIAL, false),
    drawList("Full", atNode.filter((slab) => !slab.free), MAX_FULL, true));
  byId("pages-count").textContent =
    `${counted(contents.made, "slab")} given, ${contents.released.length.toLocaleString("en")} taken back`;
  const back = contents.released.slice(-6).map((slab) => drawSlab(slab, true));
  byId("released").replaceChildren(...(back.length ? [element("small", "", "last taken back"), ...back] : []));
}

function drawLog(step) {
  const rows = [];
  const last = Math.min(recording.lines.length, step.line + LOG_CONTEXT);
  for (let line = Math.max(1, step.line - LOG_CONTEXT); line <= last; line++) {
    const row = element("div", "line", element("span", "number", `${line}`),
      element("span", "text", recording.lines[line - 1].slice(0, MAX_LINE_LENGTH)));
    row.dataset.line = line;
    row.classList.toggle("ahead", line > step.line);
    row.classList.toggle("related", line >= step.firstLine && line <= step.line);
    row.classList.toggle("current", line === step.line);
    row.classList.toggle("broken", line === recording.violation?.line || line === recording.violation?.cause);
    rows.push(row);
  }
  const log = byId("log");
  log.replaceChildren(...rows);
  log.scrollTop = log.querySelector(".current").offsetTop - log.clientHeight * 0.45;
}

// Where each object and slab is on the screen. An object that is not drawn counts as at home.
function screenPositions() {
  const boxes = new Map();
  for (const name of ["home", "key"]) {
    for (const node of byId("layers").querySelectorAll(`[data-${name}]`)) {
      boxes.set(node.dataset[name], node.getBoundingClientRect());
    }
  }
  return boxes;
}

function glide(before, duration) {
  for (const node of byId("layers").querySelectorAll(".moved")) {
    const { key } = node.dataset;
    const origin = node.classList.contains("slab") ? byId("pages").getBoundingClientRect()
      : before.get(key.split(".")[0]);
    const from = before.get(key) ?? origin, to = node.getBoundingClientRect();
    if (!from) continue;
    node.animate(
      [{ transform: `translate(${from.left - to.left}px, ${from.top - to.top}px)` }, { transform: "none" }],
      { duration, easing: "ease-in-out" });
  }
}

// `duration` is how long what moved takes to glide to its new place, or 0.
function draw(duration) {
  const step = steps[position];
  const before = duration ? screenPositions() : null;
  noteWhatMoves(step);
  drawLayers(step);
  drawLog(step);
  byId("caption").textContent = caption(step);
  byId("caption").classList.toggle("broken", step.name === "Violation");
  byId("seek").value = position;
  byId("position").textContent =
    `line ${step.line.toLocaleString("en")} of ${recording.lines.length.toLocaleString("en")}`;
  if (before) glide(before, duration);
}

// Runs through the whole recording once, to plot the objects in use.
function drawTimeline() {
  const columns = Math.min(steps.length, 500), peaks = new Array(columns).fill(0), ticks = new Set();
  steps.forEach((step, index) => {
    seek(index);
    const column = Math.floor((index * columns) / steps.length);
    peaks[column] = Math.max(peaks[column], caches[step.cache]?.contents.inUse ?? 0);
    if (step.name === "DumpEnd") ticks.add(`M${Math.round((index * 1000) / steps.length)} 33v7`);
  });
  const top = Math.max(1, ...peaks);
  const outline = peaks.map((peak, column) => `V${40 - (37 * peak) / top}H${((column + 1) * 1000) / columns}`);
  byId("history").setAttribute("d", `M0 40${outline.join("")}V40z`);
  byId("dumps").setAttribute("d", [...ticks].join(""));
}
