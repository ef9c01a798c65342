// Says in words what the current line did, and which things it is about.

const spelt = (count) => count.toLocaleString("en");
const counted = (count, noun) => `${spelt(count)} ${noun}${count === 1 ? "" : "s"}`;

const SERVED_BY = {
  magazine: "the hart's own magazine: the fast path, with no lock",
  outbox: "the hart's own outbox, with no lock",
  shelf: "the hart's own shelf of spare magazines, with no lock",
  depot: "the depot, which trades a whole magazine under the cache's lock",
  active: "an active slab of the hart's own",
  node: "what harts share, under a lock",
  page: "a new slab from the page allocator",
};
const ADDRESS = /(slab )?(0x[0-9a-f]{16})/g;

function describePlace(place) {
  const hart = hartOf(place);
  if (hart < 0) return { [FREE]: "on its slab's free list", [IN_USE]: "in use", [DEPOT]: "in the depot" }[place];
  if (place === shelfOf(hart)) return `on hart ${hart}'s shelf`;
  return `in hart ${hart}'s ${place === hart ? "magazine" : "outbox"}`;
}

function whereabouts({ slab, slot }) {
  const { contents } = slab.cache;
  if (!contents.slabs.has(slab)) return contents.known ? "not in the cache now" : "in a place that is not known";
  if (slot !== null) return describePlace(placeOf(slab, slot));
  return `${slab.owner === NOBODY ? "at the node" : `hart ${slab.owner}'s`}, ` +
    `with ${slab.inUse} of ${counted(slab.capacity, "object")} in use`;
}

// A slab's first object may have the slab's own address, so the word before it decides.
function thingAt([, isSlab, address]) {
  const { contents } = view.cache;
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
    return thing ? `${match[1] ?? ""}${nameOf(thing)} (${match[2]})` : match[0];
  });
}

function currentThings() {
  const fault = currentFault(), step = currentStep();
  const blamed = [...(fault?.text ?? "").matchAll(ADDRESS)].map(thingAt).filter(Boolean);
  if (blamed.length || !step) return blamed;
  return [...(step.subject ? [step.subject] : []), ...thingsMoved(step)];
}

function describeSettings({ magazine, spares, outbox }) {
  if (!magazine) return "There are no magazines: objects move straight between callers and slabs.";
  return `Each hart has a magazine of up to ${counted(magazine, "object")}` +
    (outbox ? `, slabs of its own, and an outbox for ${spelt(outbox)} of other harts' objects.`
      : spares ? `, and a shelf for ${counted(spares, "spare magazine")}.` : ".");
}

function describeDump(step) {
  if (step.name === "DumpStart") return "A dump of the whole cache begins.";
  if (step.name === "DumpEnd") {
    return step.changes.some(([kind]) => kind === CLEAR)
      ? "The dump ends, and the picture starts from it." : "The dump ends, and agrees with the log.";
  }
  if (!step.subject) return "This line is part of a dump.";
  const noun = step.name === "DumpSlab" ? "slab" : "object";
  if (noun === "object" && step.subject.slot === null) return "The dump prints an object.";
  return `The dump prints ${noun} ${nameOf(step.subject)}. By the log it is ${whereabouts(step.subject)}.`;
}

function describeMove(step) {
  const moved = thingsMoved(step), slab = moved[0]?.slab.name;
  const batch = moved.length === 1 ? `object ${nameOf(moved[0])}` : counted(moved.length, "object");
  const freed = step.subject && nameOf(step.subject);
  const who = step.hart === null ? "A caller" : `Hart ${step.hart}`;
  const spares = step.detail === "shelf" ? "its shelf" : "the depot";
  switch (step.name) {
    case "Created": return `Cache ${step.cache.name} is created` +
      (slab ? `. The rest of its own page serves objects too, as slab ${slab}.` : ".");
    case "AllocRequest": return `${who} asks for an object.`;
    case "NewSlab": return `The page allocator gives the cache a new slab, ${slab}.`;
    case "Activated": return `${who} takes slab ${slab} from the node, as an active slab of its own.`;
    case "Retired": return `Hart ${step.source} gives slab ${slab} back to the node.`;
    case "Refill": return `${who} refills its magazine with ${batch}${slab ? ` from slab ${slab}` : ""}.`;
    case "Drain": {
      const stock = step.source < DEPOT ? "outbox" : "magazine";
      if (!slab) return "This drain moves nothing.";
      return freed ? `To make room for ${freed}, hart ${step.hart} drains ${batch} from its ${stock} into slab ${slab}.`
        : `The flush drains ${batch} from hart ${hartOf(step.source)}'s ${stock} into slab ${slab}.`;
    }
    case "SetAside": return `Slab ${slab} is not hart ${step.hart}'s own, so ${freed} waits in the hart's outbox.`;
    case "Stow": return `To make room for ${freed}, hart ${step.hart} moves its whole magazine to ${spares}.`;
    case "Load": return step.hart === null ? `The flush loads a spare magazine, with ${batch}.`
      : `${who} loads a magazine with ${batch} from ${spares}.`;
    case "Served": return `The ${freed ? `free of ${freed}` : "allocation"} is served by ${SERVED_BY[step.detail]}.`;
    case "Allocated": return `${who} gets ${batch}.`;
    case "Free": return `${who} frees object ${freed}${slab ? " into its slab" : ""}.`;
    case "Released": return `Slab ${slab} is wholly free, and goes back to the page allocator.`;
    case "EndOfFree": return slab ? `Object ${freed} goes on top of hart ${step.hart}'s magazine.`
      : `The free of ${freed} ends.`;
    default: return "A flush pulls back what harts hold.";
  }
}

function caption() {
  const fault = currentFault(), step = currentStep();
  if (fault) return `At line ${spelt(fault.line)} ${fault.title}: ${withNames(fault.text)}`;
  if (!step) {
    return recording.stopped && position === steps.length - 1
      ? "The log cannot be replayed as far as this line." : "This line changes nothing in the cache.";
  }
  if (step.name.startsWith("Dump")) return describeDump(step);
  switch (step.name) {
    case "Stop": return "Look at this line.";
    case "Boot": return "The kernel boots.";
    case "Alarm": return "The kernel reports a fault.";
    case "Destroyed": return "The cache is destroyed.";
    case "OutOfMemory": return "An allocation fails: no memory is left.";
    case "Configured": return describeSettings(step.cache.settings);
    case "Tracing": case "DebugMode":
      return step.detail === "off" ? "Tracing is off, so operations are not logged." : "Tracing is on.";
    default:
      if (step.cache?.contents.known) return describeMove(step);
      return step.name === "Served" ? `The call is served by ${SERVED_BY[step.detail]}.`
        : "This line is part of an operation that the picture cannot show.";
  }
}
