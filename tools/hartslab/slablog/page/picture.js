// Draws the layers of the chosen cache. Text from the log enters the page only as text nodes.

// A row shows so many, to keep a frame small and quick. What is marked is always shown.
const WIDE_LIMITS = {
  inUse: 22,
  magazine: 8,
  outbox: 4,
  cells: 16,
  active: 2,
  partial: 5,
  full: 12,
  spares: 3
};
const NARROW_LIMITS = {
  inUse: 12,
  magazine: 3,
  outbox: 2,
  cells: 8,
  active: 1,
  partial: 3,
  full: 6,
  spares: 1
};
const narrow = matchMedia("(max-width: 860px)");
const limits = () => (narrow.matches ? NARROW_LIMITS : WIDE_LIMITS);
const OPENED_AT_ONCE = 500, MOST_NODES = 64;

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
const isMarked = (thing) =>
    markedSlabs.has(thing.slab) && (markedKeys.has(keyOf(thing)) || isFollowed(keyOf(thing)));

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
  const shown = items.filter(
      (item, index) => (limit < 0 ? items.length - 1 - index : index) < room || isPinned(item));
  const rest = items.length - shown.length;
  const buttons = [
    ...(rest ? [rowButton(row, opened + OPENED_AT_ONCE, `+${spelt(rest)} more`)] : []),
    ...(opened ? [rowButton(row, 0, "fewer")] : [])
  ];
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
  const signs = {
    [hart]: `h${hart}`,
    [outboxOf(hart)]: `o${hart}`,
    [activeOf(hart)]: `a${hart}`,
    [shelfOf(hart)]: `s${hart}`
  };
  const node =
      element("span", "away", (hart < 0 ? { [DEPOT]: "d", [UNKNOWN]: "?" } : signs)[place] ?? "");
  node.title = `${nameOf(object)}: ${addressOf(object)}, ${describePlace(place)}`;
  node.dataset.thing = keyOf(object);
  return node;
}

function drawSlab(slab, withCells) {
  const node = standFor({ slab, slot: null },
                        element("div", `slab tint${slab.tint}`, element("b", "", slab.name)));
  node.title = `slab ${slab.name}: ${slab.address}`;
  if (withCells) {
    const objects = Array.from({ length: slab.capacity }, (_, slot) => ({ slab, slot }));
    node.append(...drawSome(`slab ${slab.id}`, objects, limits().cells, drawCell));
  }
  return node;
}

const isFull = (slab) => !slab.free && (slab.unseen !== UNKNOWN || slab.cache.contents.known);

// A full slab shows only its letter.
function drawSlabs(row, list, limit) {
  const isPinned = (slab) => markedSlabs.has(slab);
  return drawSome(row, list, limit, (slab) => drawSlab(slab, !isFull(slab)), isPinned);
}

function drawGroup(name, note, nodes) {
  const node =
      element("div", "group", element("h3", "", name, element("small", "", note)), ...nodes);
  node.dataset.list = name;
  return node;
}

// A magazine or an outbox. Its newest objects are the next to move, and come last.
function drawStock(name, hart, objects, size, limit) {
  const vacant = size <= limit ? Math.max(0, size - objects.length) : 0;
  return drawGroup(name, size >= objects.length ? `${objects.length}/${size}` : `${objects.length}`,
                   [
                     ...drawSome(`${name} ${hart}`, objects, -limit, drawObject),
                     ...Array.from({ length: vacant }, () => element("span", "vacant"))
                   ]);
}

// A shelf or the depot, which logs of format 2 have.
function drawSpares(name, row, objects) {
  const spares = new Map();
  for (const object of objects) {
    if (!spares.has(object.spare)) spares.set(object.spare, []);
    spares.get(object.spare).push(object);
  }
  const drawSpare = (spare) => element(
      "div", "spare", ...drawSome(`spare ${spare[0].spare}`, spare, -limits().outbox, drawObject));
  return drawGroup(name, counted(spares.size, "magazine"),
                   drawSome(row, [...spares.values()], -limits().spares, drawSpare,
                            (spare) => spare.some(isMarked)));
}

// The objects that a hart has taken from one slab. In formats 1 to 3 it owns whole slabs instead.
function drawActive(hart, objects, owned) {
  if (objects.length) {
    const slab = drawSlab(objects[0].slab, false);
    slab.append(...drawSome(`active ${hart}`, objects.sort((x, y) => x.slot - y.slot),
                            limits().cells, drawObject));
    return drawGroup("Active", "", [slab]);
  }
  owned.sort((x, y) => Boolean(y.free) - Boolean(x.free));
  return drawGroup("Active", owned.length ? "" : "none",
                   drawSlabs(`owned ${hart}`, owned, limits().active));
}

function drawHart(hart, places, owned) {
  const { magazine = 0, outbox, spares } = view.cache.settings;
  const at = (place) => places.get(place) ?? [];
  const groups = element("div", "groups");
  if (magazine || places.has(hart))
    groups.append(drawStock("Magazine", hart, at(hart), magazine, limits().magazine));
  groups.append(drawActive(hart, at(activeOf(hart)), owned));
  if (places.has(outboxOf(hart)))
    groups.append(drawStock("Outbox", hart, at(outboxOf(hart)), outbox ?? 0, limits().outbox));
  if (spares || places.has(shelfOf(hart)))
    groups.append(drawSpares("Shelf", `shelf ${hart}`, at(shelfOf(hart))));
  const node = element("section", currentStep()?.hart === hart ? "busy" : "",
                       element("h2", "", `Hart ${hart}`), groups);
  node.dataset.hart = hart;
  return node;
}

// `number` is null if the cache has one node, or for the slabs whose node no line has named.
function drawNode(number, title, places, atNode) {
  const list = (name, slabs, limit) =>
      drawGroup(name, counted(slabs.length, "slab"), drawSlabs(`${name} ${number}`, slabs, limit));
  const inCache = atNode.filter((slab) => slab.inCache),
        others = atNode.filter((slab) => !slab.inCache);
  const unsure = others.filter((slab) => !slab.free && !isFull(slab));
  const hasDepot = !number && (view.cache.settings.spares || places.has(DEPOT));
  const groups = element(
      "div", "groups", ...inCache.map((slab) => drawGroup("In-cache", "", [drawSlab(slab, true)])),
      list("Full", others.filter(isFull), limits().full),
      list("Partial", others.filter((slab) => slab.free), limits().partial),
      ...(unsure.length ? [list("Not known", unsure, limits().partial)] : []),
      ...(hasDepot ? [drawSpares("Depot", "depot", places.get(DEPOT) ?? [])] : []));
  const node =
      element("section", "", element("h2", "", title, element("small", "", "has a lock")), groups);
  node.dataset.node = number ?? "";
  return node;
}

function drawNodes(places, atNodes) {
  const { nodes = 0 } = view.cache.settings;
  const numbers = new Set([
    ...Array(nodes > 1 ? Math.min(nodes, MOST_NODES) : 0).keys(),
    ...atNodes.map((slab) => slab.node)
  ]);
  const named = [...numbers].filter((number) => number !== null).sort((x, y) => x - y);
  const draw = (number, title) =>
      drawNode(number, title, places, atNodes.filter((slab) => slab.node === number));
  byId("nodes").replaceChildren(...named.map((number) => draw(number, `Node ${number}`)),
                                ...(numbers.has(null) || !named.length
                                        ? [draw(null, named.length ? "Node ?" : "Node")]
                                        : []));
}

function drawPicture() {
  const { contents, settings } = view.cache;
  const places = objectsByPlace(contents), all = shownSlabs();
  const ownedBy = (owner) => all.filter((slab) => slab.owner === owner);
  byId("doubt").textContent = doubt();
  byId("in-use").replaceChildren(
      element("small", "", counted(contents.inUse, "object")),
      ...drawSome("in use", places.get(IN_USE) ?? [], -limits().inUse, drawObject));
  const hasHarts = settings.isPerHart || [...places.keys()].some((place) => hartOf(place) >= 0) ||
                   all.some((slab) => slab.owner !== NOBODY);
  for (const part of document.querySelectorAll(".per-hart")) part.hidden = !hasHarts;
  byId("harts").replaceChildren(
      ...recording.harts.map((hart) => drawHart(hart, places, ownedBy(hart))));
  drawNodes(places, ownedBy(NOBODY));
  const gone =
      [...new Set(contents.released.slice(-6))].filter((slab) => !contents.slabs.has(slab));
  byId("released")
      .replaceChildren(element("small", "",
                               `${counted(contents.made, "slab")} given, ${
                                   spelt(contents.released.length)} taken back`),
                       ...gone.map((slab) => drawSlab(slab, false)));
}

function scrollToShow(node, pane) {
  const frame = pane.getBoundingClientRect(),
        { top, bottom, left, right } = node.getBoundingClientRect();
  pane.scrollTop += Math.min(top - frame.top, Math.max(0, bottom - frame.top - pane.clientHeight));
  pane.scrollLeft +=
      Math.min(left - frame.left, Math.max(0, right - frame.left - pane.clientWidth));
}

// Each layer scrolls by itself, and no more than it takes. The busy hart has the last word.
function revealMarks() {
  const selectors = [".followed", ".marked", ".busy", ".busy .marked"];
  for (const node of selectors.flatMap((selector) => [...document.querySelectorAll(selector)])) {
    for (const pane of [node.closest(".groups"), node.closest(".scrolls")])
      if (pane) scrollToShow(node, pane);
  }
}

// Where each thing is on the screen. An object that is not drawn counts as in its slab's cell.
function screenPositions() {
  const nodes = [".away", ".object, .slab"].flatMap(
      (selector) => [...byId("picture").querySelectorAll(selector)]);
  return new Map(nodes.map((node) => [node.dataset.thing, node.getBoundingClientRect()]));
}

function glide(before, duration) {
  for (const node of byId("picture").querySelectorAll(".marked")) {
    const { thing } = node.dataset, to = node.getBoundingClientRect();
    const from = before.get(thing) ?? before.get(thing.split(".")[0]) ??
                 byId("released").getBoundingClientRect();
    node.animate(
        [
          { transform: `translate(${from.left - to.left}px, ${from.top - to.top}px)` },
          { transform: "none" }
        ],
        { duration, easing: "ease-in-out" });
  }
}
