"use strict";
// The recording, the state of every cache after any step of it, and what the user looks at.

const batches = (name) => [...document.querySelectorAll(`script.${name}`)].flatMap(
    ({ text }) => JSON.parse(text));
const recording = {
  ...JSON.parse(document.getElementById("recording").text),
  lines: batches("lines")
};
const [CLEAR, SET_KNOWN, CONFIGURE, ADD_SLAB, CHANGE_SLAB, RELEASE_SLAB, SET_OWNER, SET_NODE,
       MOVE] = Array(9).keys();
const FREE = -1, IN_USE = -2, UNKNOWN = -3, DEPOT = -4,
      NOBODY = -1; // a place from 0 up is a hart's magazine
const outboxOf = (hart) => DEPOT - 1 - 3 * hart;
const activeOf = (hart) => DEPOT - 2 - 3 * hart;
const shelfOf = (hart) => DEPOT - 3 - 3 * hart;
const hartOf = (place) => (place < DEPOT ? Math.floor((DEPOT - 1 - place) / 3) : place);

const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

const emptyContents = () =>
    ({ known: false, slabs: new Set(), inUse: 0, pages: 0, made: 0, released: [] });

// `timeline` has the numbers of the steps that concern the cache.
const caches = (recording.caches.length ? recording.caches : [""]).map((name) => ({
                                                                         name,
                                                                         settings: {},
                                                                         contents: emptyContents(),
                                                                         slabCount: 0,
                                                                         timeline: [],
                                                                       }));

const ALPHABET = "ABCDEFGHJKLMNPQRSTUVWXYZ"; // I and O would pass for digits

function letters(number) {
  const rest = Math.floor(number / ALPHABET.length);
  return (rest ? letters(rest - 1) : "") + ALPHABET[number % ALPHABET.length];
}

// A slab that is released and comes back is the same one here, so that it can be followed on.
const slabs = recording.slabs.map(([cacheNumber, address], id) => {
  const cache = caches[cacheNumber], number = cache.slabCount++;
  return {
    id,
    cache,
    address,
    number,
    name: letters(number),
    offsets: new Set(),
    node: null,
    moved: [], // by slot: { slab, slot, place, time, spare }; the time gives a magazine its order
  };
});

// A *thing* is an object, { slab, slot }, or a whole slab, whose slot is null.
const keyOf = ({ slab, slot }) => (slot === null ? `${slab.id}` : `${slab.id}.${slot}`);
const nameOf = ({ slab, slot }) => slab.name + (slot ?? "");
const thingOf = ([kind, id, slot]) => ({ slab: slabs[id], slot: kind === MOVE ? slot : null });
const placeOf = (slab, slot) => slab.moved[slot]?.place ?? slab.unseen;

function addressOf({ slab, slot }) {
  if (slot === null) return slab.address;
  if (slot >= slab.offsets.length) return "not named in the log";
  return "0x" + (BigInt(slab.address) + BigInt(slab.offsets[slot])).toString(16).padStart(16, "0");
}

// A step with no cache, such as a boot or a panic, is on every cache's timeline.
const steps =
    batches("steps").map(([line, firstLine, kind, number, hart, subject, changes], index) => {
      const [name, detail] = recording.kinds[kind].split(":"), cache = caches[number];
      for (const each of cache ? [cache] : caches) each.timeline.push(index);
      return {
        line,
        firstLine,
        name,
        detail,
        cache,
        hart,
        changes,
        subject,      // the thing that the line names
        freed: null,  // the subject of the free that it is part of
        source: null, // where its first object came from; seek() finds that out
      };
    });

// The recording names an object by its offset. Its slot is its rank among those that the log names.
function numberSlots() {
  const moves = steps.flatMap(({ changes }) => changes.filter(([kind]) => kind === MOVE));
  for (const [, id, offset] of moves) slabs[id].offsets.add(offset);
  for (const { subject } of steps)
    if (subject?.length > 1) slabs[subject[0]].offsets.add(subject[1]);
  for (const slab of slabs) slab.offsets = [...slab.offsets].sort((x, y) => x - y);
  const slotOf = (id, offset) =>
      countWhile(slabs[id].offsets.length, (slot) => slabs[id].offsets[slot] < offset);
  for (const move of moves) move[2] = slotOf(move[1], move[2]);
  let free = null;
  for (const step of steps) {
    step.subject &&= {
      slab: slabs[step.subject[0]],
      slot: step.subject.length > 1 ? slotOf(...step.subject) : null
    };
    if (step.name === "Free") free = step;
    if (free?.line === step.firstLine) step.freed = free.subject;
  }
}

// A later line says which node a new slab is on, and the picture puts it there from the start.
function findFirstNodes() {
  const additions = caches.map(() => new Map()); // by slab; null while a cache has one node
  for (const change of steps.flatMap(({ changes }) => changes)) {
    const [kind, id, value] = change;
    if (kind === CONFIGURE) additions[id] = value.nodes === 1 ? null : additions[id] ?? new Map();
    if (kind !== ADD_SLAB && kind !== SET_NODE) continue;
    const ofCache = additions[recording.slabs[id][0]], addition = ofCache?.get(id);
    if (kind === ADD_SLAB)
      ofCache?.set(id, change);
    else if (addition)
      addition.node ??= value;
  }
}

numberSlots();
findFirstNodes();

// Each of the functions that change the state returns the function that undoes it.
function assign(target, values) {
  const old = Object.keys(values).map((key) => [key, target[key]]);
  Object.assign(target, values);
  return () => Object.assign(target, Object.fromEntries(old));
}

function setPresent(slab, present) {
  const { contents } = slab.cache, sign = present ? 1 : -1;
  if (present)
    contents.slabs.add(slab);
  else
    contents.slabs.delete(slab);
  contents.inUse += sign * slab.inUse;
  contents.pages += sign * slab.pages;
}

// Counts an object into its place (1), or out of it (-1).
function tally(slab, slot, sign) {
  const place = placeOf(slab, slot);
  if (place === FREE) slab.free += sign;
  if (place === IN_USE) {
    slab.inUse += sign;
    slab.cache.contents.inUse += sign;
  }
}

function setPlace(slab, slot, object) {
  tally(slab, slot, -1);
  slab.moved[slot] = object;
  tally(slab, slot, 1);
}

// `unseen` is the place of the objects that have not moved one by one.
function shape(slab, [room, unseen, pages], moved) {
  const capacity = unseen === UNKNOWN ? slab.offsets.length : Math.max(room, slab.offsets.length);
  const places = Array.from({ length: capacity }, (_, slot) => moved[slot]?.place ?? unseen);
  const countAt = (wanted) => places.filter((place) => place === wanted).length;
  return { capacity, unseen, pages, moved, free: countAt(FREE), inUse: countAt(IN_USE) };
}

function addSlab(slab, change) {
  const [, , , unseen, , inCache] = change, { contents } = slab.cache,
                         made = unseen === FREE && !inCache ? 1 : 0;
  const undo = assign(slab, {
    ...shape(slab, change.slice(2), []),
    inCache,
    owner: NOBODY,
    node: change.node ?? null,
    tint: inCache ? 0 : 1 + ((slab.number + 6) % 7),
  });
  setPresent(slab, true);
  contents.made += made;
  return () => {
    setPresent(slab, false);
    contents.made -= made;
    undo();
  };
}

function changeSlab(slab, change) {
  setPresent(slab, false);
  const undo = assign(slab, shape(slab, change.slice(2), slab.moved));
  setPresent(slab, true);
  return () => {
    setPresent(slab, false);
    undo();
    setPresent(slab, true);
  };
}

function apply(change, step, time) {
  const [kind, id, value, place, spare] = change;
  if (kind === CLEAR) return assign(caches[id], { contents: emptyContents() });
  if (kind === SET_KNOWN) return assign(caches[id].contents, { known: value });
  if (kind === CONFIGURE) return assign(caches[id], { settings: value });
  const slab = slabs[id], { contents } = slab.cache;
  if (kind === ADD_SLAB) return addSlab(slab, change);
  if (kind === CHANGE_SLAB) return changeSlab(slab, change);
  if (kind === SET_NODE) return assign(slab, { node: value });
  if (kind === SET_OWNER) return assign(slab, { owner: value });
  if (kind === RELEASE_SLAB) {
    setPresent(slab, false);
    contents.released.push(slab);
    return () => {
      setPresent(slab, true);
      contents.released.pop();
    };
  }
  const old = slab.moved[value];
  step.source ??= placeOf(slab, value);
  setPlace(slab, value, { slab, slot: value, place, time, spare });
  return () => setPlace(slab, value, old);
}

const undoLog = [];
let position = -1; // the last step applied

// Takes time for the distance moved, not for the length of the log.
function seek(target) {
  while (position < target) {
    const step = steps[++position];
    for (const change of step.changes) undoLog.push(apply(change, step, undoLog.length));
  }
  while (position > target) {
    for (let count = steps[position--].changes.length; count > 0; count--) undoLog.pop()();
  }
}

// The objects that are not free in their slab: place -> objects, oldest first.
function objectsByPlace(contents) {
  const places = new Map();
  for (const slab of contents.slabs) {
    for (let slot = 0; slot < slab.capacity && slab.free < slab.capacity; slot++) {
      const place = placeOf(slab, slot);
      if (place === FREE) continue;
      if (!places.has(place)) places.set(place, []);
      places.get(place).push(slab.moved[slot] ?? { slab, slot, time: -1 });
    }
  }
  for (const objects of places.values()) objects.sort((x, y) => x.time - y.time);
  return places;
}

// How many of the first `length` numbers pass `test`, which passes up to some point and then fails.
function countWhile(length, test) {
  let low = 0, high = length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (test(middle))
      low = middle + 1;
    else
      high = middle;
  }
  return low;
}

const view = {
  cache: caches[0],
  line: 1,        // the state is that after this line, which need not be a step's
  followed: null, // a thing
  hidesVerdict: recording.quiz,
};

const currentStep = () => (steps[position]?.line === view.line ? steps[position] : null);
const shownSlabs = () => [...view.cache.contents.slabs].sort((x, y) => x.id - y.id);
const findings = () => (view.hidesVerdict ? [] : recording.findings);
const findingsAt = (line) => findings().filter((finding) => finding.line === line);
const failureAt = (line) => findingsAt(line).find(({ isFailure }) => isFailure);
const isPastBrokenRule = () =>
    !view.hidesVerdict && recording.brokenAt !== null && view.line > recording.brokenAt;

// How many steps of the chosen cache lie at or before `line`.
function stepsUpTo(line) {
  const { timeline } = view.cache;
  return countWhile(timeline.length, (index) => steps[timeline[index]].line <= line);
}

// What a step moves. A dump that the picture starts from moves nothing.
function thingsMoved(step) {
  return step.name.startsWith("Dump")
             ? []
             : step.changes.filter(([kind]) => kind >= ADD_SLAB).map(thingOf);
}
