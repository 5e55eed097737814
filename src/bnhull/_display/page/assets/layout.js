// Coordinates, in pixels, for the cards of a graph and for the arcs between them.

import { arrangeInRows } from "./layers.js";

const CARD_GAP = 22;
const TRUNK_GAP = 10;
const ARROW = 8;
// The part of a card's top edge, at its right, that arrows leave free.
const BADGE = 76;
const ROUNDS = 60;

/** The places nearest to those wanted that keep the slots in order, apart, and within the width. */
function spread(row, wanted, width) {
  const blocks = [];
  row.forEach((slot, at) => {
    const block = { count: 1, weight: wanted[at].weight, x: wanted[at].x - slot.leftmost };
    while (blocks.length && blocks.at(-1).x > block.x) {
      const before = blocks.pop();
      block.x = (block.x * block.weight + before.x * before.weight) / (block.weight + before.weight);
      block.weight += before.weight;
      block.count += before.count;
    }
    blocks.push(block);
  });
  const slack = width - row.at(-1).leftmost - row.at(-1).half;
  const shifts = blocks.flatMap(({ count, x }) =>
    Array.from({ length: count }, () => Math.min(Math.max(x, 0), slack)),
  );
  row.forEach((slot, at) => (slot.x = slot.leftmost + shifts[at]));
}

/** Where a slot's links pull it. A trunk pulls hardest on itself, which keeps it straight. */
function pulled(slot) {
  let [sum, weight] = [0.01 * slot.x, 0.01];
  for (const end of [...slot.above, ...slot.below]) {
    const strength = slot.variable === null && end.variable === null ? 6 : 1;
    sum += strength * end.x;
    weight += strength;
  }
  return { x: sum / weight, weight };
}

/** Puts each stretch of a trunk on one vertical line, as far as its neighbours leave room. */
function straighten(trunk, rows, width) {
  let stretch = [];
  let [low, high] = [Infinity, -Infinity];
  for (const slot of trunk) {
    const [before, after] = [rows[slot.row][slot.place - 1], rows[slot.row][slot.place + 1]];
    const least = (before ? before.x + before.half : 0) + slot.half;
    const most = (after ? after.x - after.half : width) - slot.half;
    if (Math.max(low, least) > Math.min(high, most) + 0.01) [stretch, low, high] = [[], least, most];
    else [low, high] = [Math.max(low, least), Math.min(high, most)];
    stretch.push(slot);
    const x = Math.min(Math.max(stretch[0].x, low), high);
    for (const member of stretch) member.x = x;
  }
}

/** Gives every slot its `x`, and returns the width taken. */
function placeAcross({ rows, trunks }, cardWidth, available) {
  let width = available;
  for (const row of rows) {
    let edge = 0;
    for (const slot of row) {
      slot.half = (slot.variable === null ? TRUNK_GAP : cardWidth + CARD_GAP) / 2;
      slot.leftmost = edge + slot.half;
      edge += 2 * slot.half;
    }
    width = Math.max(width, edge);
  }
  for (const row of rows)
    spread(
      row,
      row.map(() => ({ x: width / 2, weight: 1 })),
      width,
    );
  for (let round = 0; round < ROUNDS; round++) {
    for (const row of round % 2 ? rows : rows.toReversed()) spread(row, row.map(pulled), width);
  }
  for (const trunk of trunks) straighten(trunk.slice(1), rows, width);
  const left = Math.min(...rows.map((row) => row[0].x - row[0].half));
  for (const slot of rows.flat()) slot.x -= left;
  return Math.max(...rows.map((row) => row.at(-1).x + row.at(-1).half));
}

/** The top and bottom of each row. Links that run far sideways get more room to do so. */
function placeDown(rows, heights) {
  let top = 0;
  return rows.map((row) => {
    const band = { row, top, bottom: top + Math.max(...row.map((slot) => heights[slot.variable] ?? 0)) };
    const runs = row.flatMap((slot) => slot.below.map((end) => Math.abs(end.x - slot.x)));
    top = band.bottom + Math.round(Math.min(110, 40 + runs.reduce((sum, run) => sum + run, 0) / 90));
    return band;
  });
}

/** Where the link to `end` meets a card: links are spread along its edge, in the order of their other ends. */
function port(slot, side, end, cardWidth) {
  if (slot.variable === null) return slot.x;
  const count = slot[side].length;
  const rank = slot[side].filter((other) => other.place < end.place).length;
  const [left, right] = [12 - cardWidth / 2, cardWidth / 2 - (side === "above" ? BADGE : 12)];
  const step = Math.min(26, (right - left) / count);
  return slot.x + Math.min(right, (step * (count - 1)) / 2) - step * (count - 1 - rank);
}

function route(slots, bands, heights, cardWidth) {
  const [first, second] = slots;
  let line = `M${port(first, "below", second, cardWidth)},${bands[first.row].top + heights[first.variable]}`;
  let tip = "";
  slots.slice(1).forEach((lower, at) => {
    const upper = slots[at];
    const [from, to] = [port(upper, "below", lower, cardWidth), port(lower, "above", upper, cardWidth)];
    // The curve starts below the cards that it would otherwise cross.
    const band = bands[upper.row];
    const passed = band.row.filter(
      ({ x, half }) => x + half > Math.min(from, to) && x - half < Math.max(from, to),
    );
    const start = band.top + Math.max(0, ...passed.map((slot) => heights[slot.variable] ?? 0));
    const end = bands[lower.row].top - (lower.variable === null ? 0 : ARROW + 2);
    const middle = (start + end) / 2;
    line += `V${start}C${from},${middle + 6} ${to},${middle - 6} ${to},${end}`;
    tip = `M${to - ARROW / 2},${end}h${ARROW}l${-ARROW / 2},${ARROW}z`;
  });
  return { line, tip };
}

/** A drawing that runs downwards and, unless the graph is large, needs no more than the available width. */
export function layOut(graph, heights, cardWidth, available) {
  const least = Math.ceil(0.75 * Math.sqrt(heights.length));
  let room = Math.max(least, Math.floor(available / (cardWidth + CARD_GAP)));
  let arranged;
  let width;
  do {
    arranged = arrangeInRows(graph, heights, room);
    width = placeAcross(arranged, cardWidth, available);
  } while (width > available * 1.12 && --room >= least);
  const { rows, trunks } = arranged;
  const bands = placeDown(rows, heights);
  const cards = rows
    .flat()
    .filter((slot) => slot.variable !== null)
    .map(({ variable, x, row }) => ({ variable, left: Math.round(x - cardWidth / 2), top: bands[row].top }));
  const arcs = graph.parents.flatMap((parents, child) =>
    parents.map((parent) => {
      const [end] = trunks[child];
      const slots = [...trunks[parent].filter((slot) => slot.row < end.row), end];
      return { parent, child, ...route(slots, bands, heights, cardWidth) };
    }),
  );
  return { cards, arcs, width, height: bands.at(-1).bottom };
}
