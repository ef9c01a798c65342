// Says in words what the current line did, and which things it is about.

const spelt = (count) => count.toLocaleString("en");
const counted = (count, noun) => `${spelt(count)} ${noun}${count === 1 ? "" : "s"}`;

const SERVED_BY = {
  magazine: "the hart's own magazine: the fast path, with no lock",
  outbox: "the hart's own outbox, with no lock",
  shelf: "the hart's own shelf of spare magazines, with no lock",
  depot: "the depot, which trades a whole magazine under the cache's lock",
  active: "the hart's active slab, with no lock",
  node: "the node, under its lock",
  page: "a new slab from the page allocator",
};
const MOST_NAMED = 4;
const ADDRESS = /(slab |object |\[|, )(0x[0-9a-f]{16})/g;
const NOBODYS = {
  [FREE]: "free in its slab",
  [IN_USE]: "in use",
  [UNKNOWN]: "in an unknown place",
  [DEPOT]: "in the depot"
};

const nodeName = ({ node }) => (node === null ? "the node" : `node ${node}`);
const nounAndName = (thing) =>
    (thing.slot === null ? `an object of slab ${nameOf(thing)}` : `object ${nameOf(thing)}`);

function listed(objects) {
  if (objects.length === 1) return nounAndName(objects[0]);
  if (!objects.length || objects.length > MOST_NAMED) return counted(objects.length, "object");
  return `objects ${new Intl.ListFormat("en-GB").format(objects.map(nameOf))}`;
}

function describePlace(place) {
  const hart = hartOf(place);
  if (hart < 0) return NOBODYS[place];
  if (place === shelfOf(hart)) return `on hart ${hart}'s shelf`;
  if (place === outboxOf(hart)) return `in hart ${hart}'s outbox`;
  return `in hart ${hart}'s ${place === hart ? "magazine" : "active slab"}`;
}

function whereabouts({ slab, slot }) {
  const { contents } = slab.cache;
  if (!contents.slabs.has(slab)) return contents.known ? "not in the cache now" : NOBODYS[UNKNOWN];
  if (slot !== null) return describePlace(placeOf(slab, slot));
  return `${
             slab.owner === NOBODY ? `on ${nodeName(slab)}`
                                   : `hart ${slab.owner}'s active slab`}, ` +
         `with ${slab.inUse} of ${counted(slab.capacity, "object")} in use`;
}

// A slab's first object may have the slab's own address, so the word before it decides.
function thingAt([, word, address]) {
  const { contents } = view.cache, isSlab = word === "slab ";
  for (const slab of [...contents.slabs, ...(isSlab ? contents.released.slice().reverse() : [])]) {
    const offset = Number(BigInt(address) - BigInt(slab.address));
    const slot = isSlab ? null : slab.offsets.indexOf(offset);
    if (isSlab ? offset === 0 : slot >= 0) return { slab, slot };
  }
  return null;
}

// The checker speaks of addresses, and the picture of letters.
function withNames(text) {
  return text.replace(ADDRESS, (...match) => {
    const thing = thingAt(match);
    return thing ? `${match[1]}${nameOf(thing)} (${match[2]})` : match[0];
  });
}

// What the caption names, the main thing first.
function currentThings() {
  const step = currentStep(), failure = failureAt(view.line);
  if (step?.name.startsWith("Dump") && step.subject) return [step.subject];
  const blamed = [...(failure?.text ?? "").matchAll(ADDRESS)].map(thingAt).filter(Boolean);
  if (blamed.length || !step) return blamed;
  const things =
      [...thingsMoved(step), step.subject, step.name === "Released" ? null : step.freed].filter(
          Boolean);
  if (["Activated", "Retired"].includes(step.name)) things.unshift(step.subject);
  if (["Allocated", "Free"].includes(step.name))
    things.unshift(...things.filter(({ slot }) => slot !== null));
  return [...new Map(things.map((thing) => [keyOf(thing), thing])).values()];
}

function describeSettings({ isPerHart, magazine, spares, outbox }) {
  if (!isPerHart) return "There are no magazines: every call takes the node's lock.";
  return `Each hart has an active slab, and ${
             magazine ? `a magazine of up to ${counted(magazine, "object")}` : "no magazine"}.` +
         (outbox ? ` Its outbox has room for ${spelt(outbox)}.` : "") +
         (spares ? ` Its shelf has room for ${counted(spares, "spare magazine")}.` : "");
}

function describeDump(step) {
  if (step.name === "DumpStart") return "A dump of the whole cache begins.";
  if (step.name === "DumpEnd") {
    if (step.detail === "start") return "The dump ends, and the picture starts from it.";
    return view.hidesVerdict || isPastBrokenRule() ? "The dump ends."
                                                   : "The dump ends, and agrees with the log.";
  }
  if (!step.subject) return "This line is part of a dump.";
  const noun = step.name === "DumpSlab" ? "slab" : "object";
  if (noun === "object" && step.subject.slot === null) return "The dump prints an object.";
  const isNew = !step.cache.contents.known;
  return `The dump prints ${noun} ${nameOf(step.subject)}.${
      isNew ? "" : ` By the log it is ${whereabouts(step.subject)}.`}`;
}

function describeMove(step) {
  const moved = thingsMoved(step), batch = listed(moved.filter(({ slot }) => slot !== null));
  const slab = (step.subject ?? moved[0])?.slab, freed = step.freed && nounAndName(step.freed);
  const who = step.hart === null ? "A caller" : `Hart ${step.hart}`;
  const spares = step.detail === "shelf" ? "its shelf" : "the depot";
  const servedBy = `served by ${SERVED_BY[step.detail]}`;
  switch (step.name) {
  case "Created":
    return `Cache ${step.cache.name} is created` +
           (slab ? `. The rest of its own page serves objects too, as slab ${slab.name}.` : ".");
  case "AllocRequest":
    return `${who} asks for an object.`;
  case "NewSlab":
    return `The page allocator gives the cache a new slab, ${slab.name}.`;
  case "OnNode":
    return `Slab ${slab.name} belongs to ${nodeName(slab)}.`;
  case "Short":
    return `Slab ${slab.name} is short, since no longer run of pages is free.`;
  case "Adopted":
    return `${who} adopts slab ${slab.name} from node ${step.detail}, for its own node.`;
  case "Activated":
    return `${who} makes slab ${slab.name} its active slab, and so takes its free objects from ${
        nodeName(slab)}.`;
  case "Retired":
    return `${who} gives the free objects of slab ${slab.name} back to ${nodeName(slab)}.`;
  case "Returned":
    return `${who} returns ${freed} straight to its slab, on ${nodeName(step.freed.slab)}.`;
  case "Refill":
    return `${who} refills its magazine with ${batch} from slab ${slab.name}.`;
  case "Drain": {
    const stock = step.source < DEPOT ? "outbox" : "magazine";
    return freed ? `${who} drains ${batch} from its ${stock} into slab ${
                       slab.name}, in the free of ${freed}.`
                 : `The flush drains ${batch} from hart ${step.hart}'s ${stock} into slab ${
                       slab.name}.`;
  }
  case "SetAside":
    return `${who} puts ${freed} in its outbox, to wait for a drain.`;
  case "Stow":
    return `${who} moves its whole magazine to ${spares}, to make room for ${freed}.`;
  case "Load":
    return `${who} loads a magazine with ${batch} from ${spares}.`;
  case "Served":
    return `The ${freed ? `free of ${freed}` : "allocation"} is ${servedBy}.`;
  case "Allocated":
    return `${who} gets ${nounAndName(step.subject)}. The allocation was ${servedBy}.`;
  case "Free":
    return `${who} frees ${freed}${moved.length ? " into its slab" : ""}.`;
  case "Released":
    return `Slab ${slab.name} is wholly free, and goes back to the page allocator.`;
  case "EndOfFree":
    return (moved.length ? `Object ${nameOf(moved[0])} is now ${whereabouts(moved[0])}.`
                         : `${who} has freed ${freed}.`) +
           ` The free was ${servedBy}.`;
  default:
    return "A flush pulls back what harts hold.";
  }
}

function describeStep(step) {
  if (!step) return "This line changes nothing in the cache.";
  if (step.name.startsWith("Dump")) return describeDump(step);
  switch (step.name) {
  case "Boot":
    return "The kernel boots.";
  case "Alarm":
    return recording.lines[step.line - 1].trim();
  case "Destroyed":
    return "The cache is destroyed.";
  case "OutOfMemory":
    return "An allocation fails: no memory is left.";
  case "Configured":
    return describeSettings(step.cache.settings);
  case "Tracing":
  case "DebugMode":
    return step.detail === "off" ? "Tracing is off, so operations are not logged."
                                 : "Tracing is on.";
  default:
    return describeMove(step);
  }
}

const describeFinding = ({ line, label, text }) => `line ${spelt(line)}: ${label}: ${text}`;

function caption() {
  const step = currentStep(), here = findingsAt(view.line);
  const sentences =
      here.map((finding) => `At ${withNames(describeFinding(finding))}`.replace(/[^?]$/, "$&."));
  const isExplained = failureAt(view.line) && step?.name !== "Alarm";
  return (isExplained ? sentences : [...sentences, describeStep(step)]).join(" ");
}

// Why the picture may not show all of the truth, if it may not.
function doubt() {
  if (isPastBrokenRule())
    return `A rule was broken at line ${spelt(recording.brokenAt)}, so the picture may be wrong.`;
  return view.cache.contents.known
             ? ""
             : "The log has not said all that this cache holds. Here is what its lines have named.";
}
