// Draws the layers of the chosen cache. Text from the log enters the page only as text nodes.

// A row shows so many, to keep a frame small and quick. What is marked is always shown.
const LIMITS = { inUse: 22, magazine: 8, outbox: 4, cells: 16, active: 2, partial: 5, full: 12, spares: 3 };
const OPENED_AT_ONCE = 500;

const byId = (id) => document.getElementById(id);

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

const openedRows = new Map(); // a row's name -> how many more the user has asked to see
let markedKeys = new Set(), markedSlabs = new Set();

const isFollowed = (key) => view.followed !== null && keyOf(view.followed) === key;
const isMarked = (thing) => markedSlabs.has(thing.slab) && (markedKeys.has(keyOf(thing)) || isFollowed(keyOf(thing)));

function markCurrentThings() {
  const things = currentThings();
  markedKeys = new Set(things.map(keyOf));
  markedSlabs = new Set([...things, view.followed].map((thing) => thing?.slab));
}

// A click on the node follows the thing.
function standFor(thing, node) {
  const key = node.dataset.thing = keyOf(thing);
  node.classList.toggle("marked", markedKeys.has(key));
  node.classList.toggle("followed", isFollowed(key));
  return node;
}

function rowButton(row, opened, label) {
  const button = element("button", "more", label);
  Object.assign(button.dataset, { row, opened });
  return button;
}

// The first `limit` items, or the last if that is negative, and a button for the others.
function drawSome(row, items, limit, draw, isPinned = isMarked) {
  const opened = openedRows.get(row) ?? 0, room = Math.abs(limit) + opened;
  if (items.length <= Math.abs(limit) + 1) return items.map(draw);
  const shown = items.filter((item, index) =>
    (limit < 0 ? items.length - 1 - index : index) < room || isPinned(item));
  const rest = items.length - shown.length;
  const buttons = [...(rest ? [rowButton(row, opened + OPENED_AT_ONCE, `+${spelt(rest)} more`)] : []),
    ...(opened ? [rowButton(row, 0, "fewer")] : [])];
  return limit < 0 ? [...buttons, ...shown.map(draw)] : [...shown.map(draw), ...buttons];
}

function drawObject(object) {
  const node = standFor(object, element("span", `object tint${object.slab.tint}`, nameOf(object)));
  node.title = `${nameOf(object)}: ${addressOf(object)}`;
  return node;
}

function drawCell(object) {
  const place = placeOf(object.slab, object.slot), hart = hartOf(place);
  if (place === FREE) return drawObject(object);
  const label = hart < 0 ? (place === DEPOT ? "d" : "") : (place === hart ? "h" : place === shelfOf(hart) ? "s" : "o") + hart;
  const node = element("span", "away", label);
  node.title = `${nameOf(object)}: ${addressOf(object)}, ${describePlace(place)}`;
  node.dataset.thing = keyOf(object);
  return node;
}

function drawSlab(slab, withCells) {
  const node = standFor({ slab, slot: null }, element("div", `slab tint${slab.tint}`, element("b", "", slab.name)));
  node.title = `slab ${slab.name}: ${slab.address}`;
  if (withCells) {
    const objects = Array.from({ length: slab.capacity }, (_, slot) => ({ slab, slot }));
    node.append(...drawSome(`slab ${slab.id}`, objects, LIMITS.cells, drawCell));
  }
  return node;
}

// A slab with no free object shows only its letter.
function drawSlabs(row, list, limit) {
  const isPinned = (slab) => markedSlabs.has(slab);
  return drawSome(row, list, limit, (slab) => drawSlab(slab, slab.free > 0), isPinned);
}

function drawGroup(name, note, nodes) {
  const node = element("div", "group", element("h3", "", name, element("small", "", note)), ...nodes);
  node.dataset.list = name;
  return node;
}

// A magazine or an outbox. Its newest objects are the next to move, and come last.
function drawStock(name, hart, objects, size, limit) {
  const vacant = size <= limit ? Math.max(0, size - objects.length) : 0;
  return drawGroup(name, size >= objects.length ? `${objects.length}/${size}` : `${objects.length}`, [
    ...drawSome(`${name} ${hart}`, objects, -limit, drawObject),
    ...Array.from({ length: vacant }, () => element("span", "vacant"))]);
}

// A shelf or the depot, which logs of format 2 have.
function drawSpares(name, row, objects) {
  const spares = new Map();
  for (const object of objects) {
    if (!spares.has(object.spare)) spares.set(object.spare, []);
    spares.get(object.spare).push(object);
  }
  const drawSpare = (spare) =>
    element("div", "spare", ...drawSome(`spare ${spare[0].spare}`, spare, -LIMITS.outbox, drawObject));
  return drawGroup(name, counted(spares.size, "magazine"),
    drawSome(row, [...spares.values()], -LIMITS.spares, drawSpare, (spare) => spare.some(isMarked)));
}

function drawHart(hart, places, active) {
  const { magazine = 0, outbox, spares } = view.cache.settings;
  const at = (place) => places.get(place) ?? [];
  const groups = element("div", "groups");
  if (magazine || places.has(hart)) groups.append(drawStock("Magazine", hart, at(hart), magazine, LIMITS.magazine));
  active.sort((x, y) => Boolean(y.free) - Boolean(x.free));
  groups.append(drawGroup("Active", counted(active.length, "slab"), drawSlabs(`active ${hart}`, active, LIMITS.active)));
  if (places.has(outboxOf(hart))) groups.append(drawStock("Outbox", hart, at(outboxOf(hart)), outbox ?? 0, LIMITS.outbox));
  if (spares || places.has(shelfOf(hart))) groups.append(drawSpares("Shelf", `shelf ${hart}`, at(shelfOf(hart))));
  const node = element("section", currentStep()?.hart === hart ? "busy" : "", element("h2", "", `Hart ${hart}`), groups);
  node.dataset.hart = hart;
  return node;
}

function drawNode(places, atNode) {
  const list = (name, slabs, limit) => drawGroup(name, counted(slabs.length, "slab"), drawSlabs(name, slabs, limit));
  const inCache = atNode.filter((slab) => slab.inCache), others = atNode.filter((slab) => !slab.inCache);
  const hasDepot = view.cache.settings.spares || places.has(DEPOT);
  byId("lists").replaceChildren(
    ...(inCache.length ? [drawGroup("In-cache", "", [drawSlab(inCache[0], true)])] : []),
    list("Full", others.filter((slab) => !slab.free), LIMITS.full),
    list("Partial", others.filter((slab) => slab.free), LIMITS.partial),
    ...(hasDepot ? [drawSpares("Depot", "depot", places.get(DEPOT) ?? [])] : []));
}

function drawPicture() {
  const { contents } = view.cache;
  const places = objectsByPlace(contents), all = [...contents.slabs].sort((x, y) => x.id - y.id);
  const ownedBy = (owner) => all.filter((slab) => slab.owner === owner);
  byId("layers").hidden = !contents.known;
  byId("unknown").hidden = contents.known;
  byId("in-use").replaceChildren(element("small", "", contents.known ? counted(contents.inUse, "object") : ""),
    ...drawSome("in use", places.get(IN_USE) ?? [], -LIMITS.inUse, drawObject));
  byId("per-hart").hidden = !recording.harts.length;
  byId("harts").replaceChildren(...recording.harts.map((hart) => drawHart(hart, places, ownedBy(hart))));
  drawNode(places, ownedBy(NOBODY));
  const isStillGone = (released) => !all.some((slab) => slab.name === released.name);
  byId("released").replaceChildren(
    element("small", "", `${counted(contents.made, "slab")} given, ${spelt(contents.released.length)} taken back`),
    ...contents.released.slice(-6).filter(isStillGone).map((slab) => drawSlab(slab, false)));
}

// Scrolls no more than it takes to show the busy hart and then, above all, what is marked.
function revealMarks(pane) {
  for (const node of [".busy", ".marked"].flatMap((selector) => [...pane.querySelectorAll(selector)])) {
    const frame = pane.getBoundingClientRect(), { top, bottom } = node.getBoundingClientRect();
    pane.scrollTop += Math.min(top - frame.top - 4, Math.max(0, bottom - frame.bottom + 4));
  }
}

// Where each thing is on the screen. An object that is not drawn counts as in its slab's cell.
function screenPositions() {
  const nodes = [".away", ".object, .slab"].flatMap((selector) => [...byId("layers").querySelectorAll(selector)]);
  return new Map(nodes.map((node) => [node.dataset.thing, node.getBoundingClientRect()]));
}

function glide(before, duration) {
  for (const node of byId("layers").querySelectorAll(".marked")) {
    const { thing } = node.dataset, to = node.getBoundingClientRect();
    const from = before.get(thing) ?? before.get(thing.split(".")[0]) ?? byId("released").getBoundingClientRect();
    node.animate(
      [{ transform: `translate(${from.left - to.left}px, ${from.top - to.top}px)` }, { transform: "none" }],
      { duration, easing: "ease-in-out" });
  }
}
