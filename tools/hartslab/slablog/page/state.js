"use strict";
// The recording, the state of every cache after any step of it, and what the user looks at.

const recording = JSON.parse(document.getElementById("recording").textContent);
const [CLEAR, CONFIGURE, ADD_SLAB, RELEASE_SLAB, SET_OWNER, MOVE] = [0, 1, 2, 3, 4, 5];
const FREE = -1, IN_USE = -2, DEPOT = -3, NOBODY = -1; // a place from 0 up is a hart's magazine
const outboxOf = (hart) => DEPOT - 1 - 2 * hart;
const shelfOf = (hart) => DEPOT - 2 - 2 * hart;
const hartOf = (place) => (place < DEPOT ? (DEPOT - 1 - place) >> 1 : place);

function emptyContents(known) {
  return { known, slabs: new Set(), inUse: 0, pages: 0, made: 0, released: [] };
}

// `timeline` has the numbers of the steps that concern the cache.
const caches = (recording.caches.length ? recording.caches : [""]).map((name) => ({
  name, settings: {}, contents: emptyContents(false), numbers: new Map(), timeline: [],
}));

const ALPHABET = "ABCDEFGHJKLMNPQRSTUVWXYZ"; // I and O would pass for digits

function letters(number) {
  const rest = Math.floor(number / ALPHABET.length);
  return (rest ? letters(rest - 1) : "") + ALPHABET[number % ALPHABET.length];
}

// A page keeps its name and colour when it is released and comes back.
const slabs = recording.slabs.map((slab, id) => {
  const cache = caches[slab.cache];
  if (!cache.numbers.has(slab.address)) cache.numbers.set(slab.address, cache.numbers.size);
  const number = cache.numbers.get(slab.address), free = slab.unseen === FREE ? slab.capacity : 0;
  return {
    ...slab, id, cache, name: letters(number), tint: slab.inCache ? 0 : 1 + ((number + 6) % 7),
    owner: NOBODY, free, inUse: slab.capacity - free,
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
const steps = recording.steps.map(([line, firstLine, kind, number, hart, subject, changes], index) => {
  const [name, detail] = recording.kinds[kind].split(":"), cache = caches[number];
  for (const each of cache ? [cache] : caches) each.timeline.push(index);
  return {
    line, firstLine, name, detail, cache, hart, changes,
    subject: subject && { slab: slabs[subject[0]], slot: subject[1] },
    source: null, // where its first object came from; seek() finds that out
  };
});

function assign(target, key, value) {
  const old = target[key];
  target[key] = value;
  return () => { target[key] = old; };
}

function setPresent(slab, present) {
  const { contents } = slab.cache, sign = present ? 1 : -1;
  contents.slabs[present ? "add" : "delete"](slab);
  contents.inUse += sign * slab.inUse;
  contents.pages += sign * slab.pages;
}

function setPlace(slab, slot, object) {
  const from = placeOf(slab, slot);
  slab.moved[slot] = object;
  const to = placeOf(slab, slot), used = (to === IN_USE) - (from === IN_USE);
  slab.free += (to === FREE) - (from === FREE);
  slab.inUse += used;
  slab.cache.contents.inUse += used;
}

// Applies a change of `step`, and returns the function that undoes it.
function apply([kind, subject, a, place, spare], step, time) {
  if (kind === CLEAR) return assign(caches[subject], "contents", emptyContents(Boolean(a)));
  if (kind === CONFIGURE) return assign(caches[subject], "settings", a);
  const slab = slabs[subject], { contents } = slab.cache;
  if (kind === SET_OWNER) {
    step.source ??= slab.owner;
    return assign(slab, "owner", a);
  }
  if (kind === ADD_SLAB) {
    setPresent(slab, true);
    contents.made += !slab.inCache;
    return () => { setPresent(slab, false); contents.made -= !slab.inCache; };
  }
  if (kind === RELEASE_SLAB) {
    setPresent(slab, false);
    contents.released.push(slab);
    return () => { setPresent(slab, true); contents.released.pop(); };
  }
  const old = slab.moved[a];
  step.source ??= placeOf(slab, a);
  setPlace(slab, a, { slab, slot: a, place, time, spare });
  return () => setPlace(slab, a, old);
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

// The objects that are off their slab's free list: place -> objects, oldest first.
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
    if (test(middle)) low = middle + 1; else high = middle;
  }
  return low;
}

const view = {
  cache: caches[0],
  line: 1, // the state is that after this line, which need not be a step's
  followed: null, // a thing
  hidesVerdict: recording.quiz,
};

const currentStep = () => (steps[position]?.line === view.line ? steps[position] : null);
const faults = () => (view.hidesVerdict ? [] : recording.faults);
const currentFault = () => faults().find((fault) => fault.line === view.line);

// How many steps of the chosen cache lie at or before `line`.
function stepsUpTo(line) {
  const { timeline } = view.cache;
  return countWhile(timeline.length, (index) => steps[timeline[index]].line <= line);
}

// What a step moves. A dump that the picture starts from moves nothing.
function thingsMoved(step) {
  return step.name === "DumpEnd" ? [] : step.changes.filter(([kind]) => kind >= ADD_SLAB).map(thingOf);
}
