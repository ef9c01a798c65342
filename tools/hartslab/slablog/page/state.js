"use strict";
// The recording, and the state of every cache after any step of it.

const recording = JSON.parse(document.getElementById("recording").textContent);
const [CLEAR, CONFIGURE, ADD_SLAB, RELEASE_SLAB, SET_OWNER, MOVE] = [0, 1, 2, 3, 4, 5];
const FREE = -1, IN_USE = -2, DEPOT = -3, NOBODY = -1; // a place from 0 up is a hart's magazine
const shelfOf = (hart) => DEPOT - 2 - 2 * hart;

const steps = recording.steps.map(([line, firstLine, kind, cache, hart, changes]) => {
  const [name, detail] = recording.kinds[kind].split(":");
  return { line, firstLine, name, detail, cache, hart, changes };
});

function emptyContents(known) {
  return { known, slabs: new Set(), inUse: 0, made: 0, released: [] };
}

const caches = recording.caches.map((cache) => ({
  ...cache, settings: { magazine: 0, depot: 0 }, contents: emptyContents(false), numbers: new Map(),
}));

const ALPHABET = "ABCDEFGHJKLMNPQRSTUVWXYZ"; // I and O would pass for digits

function letters(number) {
  const rest = Math.floor(number / ALPHABET.length);
  return (rest ? letters(rest - 1) : "") + ALPHABET[number % ALPHABET.length];
}

// A page keeps its name and colour when it is released and comes back.
const slabs = recording.slabs.map((slab, id) => {
  const numbers = caches[slab.cache].numbers;
  if (!numbers.has(slab.address)) numbers.set(slab.address, numbers.size);
  const number = numbers.get(slab.address);
  return {
    ...slab, id, name: letters(number), tint: slab.inCache ? 0 : 1 + ((number + 6) % 7),
    owner: NOBODY, free: slab.unseen === FREE ? slab.capacity : 0,
    moved: new Map(), // slot -> { place, time, spare }; the time gives a magazine its order
  };
});

function placeOf(slab, slot) {
  return slab.moved.get(slot)?.place ?? slab.unseen;
}

function assign(target, key, value) {
  const old = target[key];
  target[key] = value;
  return () => { target[key] = old; };
}

function setPresent(slab, present) {
  const contents = caches[slab.cache].contents;
  contents.slabs[present ? "add" : "delete"](slab);
  contents.inUse += (present ? 1 : -1) * (slab.capacity - slab.free);
}

function setPlace(slab, slot, entry) {
  const from = placeOf(slab, slot);
  if (entry) slab.moved.set(slot, entry); else slab.moved.delete(slot);
  const to = placeOf(slab, slot);
  slab.free += (to === FREE) - (from === FREE);
  caches[slab.cache].contents.inUse += (to === IN_USE) - (from === IN_USE);
}

// Applies a change, and returns the function that undoes it.
function apply([kind, subject, a, b, spare], time) {
  if (kind === CLEAR) return assign(caches[subject], "contents", emptyContents(Boolean(a)));
  if (kind === CONFIGURE) return assign(caches[subject], "settings", { magazine: a, depot: b });
  const slab = slabs[subject];
  const contents = caches[slab.cache].contents;
  if (kind === SET_OWNER) return assign(slab, "owner", a);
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
  const old = slab.moved.get(a);
  setPlace(slab, a, { place: b, time, spare });
  return () => setPlace(slab, a, old);
}

const undoLog = [];
let position = -1; // the last step applied

// Takes time for the distance moved, not for the length of the log.
function seek(target) {
  while (position < target) {
    for (const change of steps[++position].changes) undoLog.push(apply(change, undoLog.length));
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
      places.get(place).push({ slab, slot, time: -1, ...slab.moved.get(slot) });
    }
  }
  for (const objects of places.values()) objects.sort((x, y) => x.time - y.time);
  return places;
}
