// Transport blocks: their powers, and the grid of slots and resource blocks.

import { colour, si, svg } from "./elements.js";

const LEFT = 60, TOP = 8, BOTTOM = 20, SYMBOLS = 14;

export const hasSlots = (cell) => cell.policy.link === "nr-slots";

/**
 * D, S or U for each slot of a frame. There are ten at 15 kHz, where a resource block has 180 kHz.
 * The pattern starts with each even frame.
 */
function kinds({ radio, policy }, frame) {
  const pattern = policy.slots.tdd_pattern, length = radio.subcarrier_bandwidth_hz / 18e3;
  return Array.from({ length }, (_, slot) => pattern[((frame % 2) * length + slot) % pattern.length]);
}

const downlinkSymbols = (cell, kind) => ({ D: SYMBOLS, S: cell.policy.slots.special_symbols, U: 0 })[kind];
const resourceBlocks = (block) => block.resource_blocks.reduce((sum, [start, stop]) => sum + stop - start, 0);
const powerWhileSent = (block) => block.power_w * resourceBlocks(block);

/** A block's share of the frame's mean power. */
export function meanPower(cell, frame, block) {
  const slots = kinds(cell, frame), symbols = downlinkSymbols(cell, slots[block.slot]) - cell.policy.slots.control_symbols;
  return (powerWhileSent(block) * symbols) / SYMBOLS / slots.length;
}

const bySlot = (cell, { frame, blocks }) => kinds(cell, frame).map((_, slot) => blocks.filter((block) => block.slot === slot));

export const peakPower = (cell, schedule) =>
  Math.max(...bySlot(cell, schedule).map((own) => own.reduce((sum, block) => sum + powerWhileSent(block), 0)));

/** A slot's band, cut wherever a block starts or stops, with the blocks that lie on each cut. */
function bands(blocks) {
  const edges = [...new Set(blocks.flatMap((block) => block.resource_blocks.flat()))].sort((a, b) => a - b);
  return edges.slice(1).map((stop, i) => ({
    start: edges[i],
    stop,
    streams: blocks.filter((block) => block.resource_blocks.some(([from, to]) => from < stop && stop <= to)),
  }));
}

/** A column for each slot. Blocks on the same resource blocks stand side by side in it. */
export function drawSlots(chart, { cell, schedule }, focus) {
  const { width, height } = chart.getBoundingClientRect(), slots = kinds(cell, schedule.frame), count = cell.radio.num_subcarriers;
  const pitch = (width - LEFT) / slots.length, inner = 0.9 * pitch, every = Math.ceil(34 / pitch);
  const y = (edge) => TOP + (1 - edge / count) * (height - TOP - BOTTOM);
  chart.replaceChildren(...[[0, y(0)], [count - 1, y(count) + 8]].map(([n, level]) =>
    svg("text", { x: LEFT - 6, y: level, "text-anchor": "end" }, `RB ${n}`)));
  bySlot(cell, schedule).forEach((blocks, slot) => {
    const kind = slots[slot], left = LEFT + slot * pitch, down = (inner * downlinkSymbols(cell, kind)) / SYMBOLS;
    const column = { y: y(count), height: y(0) - y(count) }, middle = { x: left + inner / 2, "text-anchor": "middle" };
    if (kind !== "U") chart.append(svg("rect", { ...column, class: "grid", x: left, width: down }));
    if (kind !== "D") {
      const title = svg("title", {}, `Slot ${slot}: ${kind === "U" ? "uplink" : "guard and uplink symbols"}`);
      chart.append(svg("rect", { ...column, class: `uplink ${kind}`, x: left + down, width: inner - down }, title));
    }
    if (kind === "U") chart.append(svg("text", { ...middle, y: y(count / 2) }, pitch > 44 ? "uplink" : "U"));
    if (slot % every === 0) chart.append(svg("text", { ...middle, y: height - 4 }, `${slot} ${kind}`));
    const paths = new Map(blocks.map((block) => [block, ""]));
    for (const { start, stop, streams } of bands(blocks)) {
      const lane = down / streams.length;
      streams.forEach((block, place) =>
        paths.set(block, `${paths.get(block)}M${left + place * lane} ${y(start)}h${lane}V${y(stop)}h${-lane}z`));
    }
    for (const [block, d] of paths) {
      const { message, mcs, size_bits } = block, look = focus.hasMessage(message) ? "block" : "block dimmed";
      const title = svg("title", {}, `Slot ${slot}, message ${message}: ${size_bits} bits at MCS ${mcs} ` +
        `on ${resourceBlocks(block)} resource blocks, ${si(powerWhileSent(block), "W")}`);
      chart.append(svg("path", { d, class: look, fill: colour(message) }, title));
    }
  });
}
