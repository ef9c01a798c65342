// The log's pane. All of it scrolls, but only the blocks of lines near the view hold any text.

const BLOCK_LINES = 100, MAX_LINE_LENGTH = 10000;
const blockCount = Math.ceil(recording.lines.length / BLOCK_LINES);
// A browser cannot scroll through much more than ten million pixels.
const guessedHeight = Math.min(BLOCK_LINES * 24, 8e6 / blockCount);
const filledBlocks = new Set();

const blocks = Array.from({ length: blockCount }, (_, index) => {
  const block = element("div", "");
  block.dataset.first = index * BLOCK_LINES + 1;
  block.style.height = `${guessedHeight}px`;
  return block;
});
const blockOf = (line) => blocks[Math.floor((line - 1) / BLOCK_LINES)];

function markRows(block) {
  const firstLine = currentStep()?.firstLine ?? view.line;
  for (const row of block.children) {
    const line = Number(row.dataset.line);
    row.classList.toggle("related", line >= firstLine && line <= view.line);
    row.classList.toggle("current", line === view.line);
    row.classList.toggle("broken", Boolean(failureAt(line)));
  }
}

function fillBlock(block) {
  if (!block || filledBlocks.has(block)) return;
  const first = Number(block.dataset.first);
  block.append(...recording.lines.slice(first - 1, first - 1 + BLOCK_LINES).map((text, index) => {
    const cut = text.length > MAX_LINE_LENGTH ? `${text.slice(0, MAX_LINE_LENGTH)}…` : text;
    const row = element("div", "line", element("span", "number", `${first + index}`),
                        element("span", "text", cut));
    row.dataset.line = first + index;
    return row;
  }));
  block.style.height = "";
  filledBlocks.add(block);
  markRows(block);
}

// Empties the blocks that have left the view, and fills those that have come into it.
function refillLog() {
  const { scrollTop, clientHeight } = byId("log");
  const first =
      countWhile(blockCount, (index) => blocks[index].offsetTop <= scrollTop - clientHeight) - 1;
  const end =
      countWhile(blockCount, (index) => blocks[index].offsetTop <= scrollTop + 2 * clientHeight);
  const near = blocks.slice(Math.max(0, first), end);
  for (const block of filledBlocks) {
    if (near.includes(block) || block === blockOf(view.line)) continue;
    block.style.height = `${block.getBoundingClientRect().height}px`;
    block.replaceChildren();
    filledBlocks.delete(block);
  }
  near.forEach(fillBlock);
}

// The current line stays where it is while it is in view, unless a dump is about to follow it.
function drawLog() {
  const log = byId("log");
  for (const distance of [0, -BLOCK_LINES, BLOCK_LINES]) fillBlock(blockOf(view.line + distance));
  filledBlocks.forEach(markRows);
  const row = log.querySelector(".current"), top = row.offsetTop - log.scrollTop;
  if (currentStep()?.name === "DumpStart")
    log.scrollTop = row.offsetTop - 8;
  else if (top < 0 || top + row.offsetHeight > log.clientHeight - 24)
    log.scrollTop = row.offsetTop - log.clientHeight / 3;
  refillLog();
}

for (const block of blocks) byId("log").append(block);
byId("log").addEventListener("scroll", refillLog);
