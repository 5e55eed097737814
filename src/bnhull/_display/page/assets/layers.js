// Puts a graph's variables in rows of bounded length, and orders each row so that few arcs cross.

const SWEEPS = 8;
// Attempts times the size of the graph.
const EFFORT = 6000;
const MOST_ATTEMPTS = 60;

/** Repeatable, so that a page looks the same to everyone. */
function randomNumbers() {
  let state = 1;
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}

/** A row for each variable, below its parents, with short arcs and at most `room` variables in a row. */
function assignRows({ parents, children, order }, room, random) {
  const below = [];
  for (const v of order.toReversed()) below[v] = Math.max(0, ...children[v].map((child) => below[child] + 1));
  const urgency = below.map((height) => height + 2 * random());
  const rows = [];
  const counts = [];
  const ready = (v) => parents[v].every((parent) => rows[parent] < counts.length);
  // A root waits until its children are nearly due, so that it takes no room far above them.
  for (let waiting = order, due = Math.max(...below); waiting.length; due--) {
    const chosen = waiting
      .filter((v) => ready(v) && (parents[v].length || below[v] >= due))
      .toSorted((a, b) => urgency[b] - urgency[a])
      .slice(0, room);
    for (const v of chosen) rows[v] = counts.length;
    counts.push(chosen.length);
    waiting = waiting.filter((v) => rows[v] === undefined);
  }
  for (let pass = 0; pass < SWEEPS; pass++) {
    for (const v of pass % 2 ? order : order.toReversed()) {
      const first = Math.max(0, ...parents[v].map((parent) => rows[parent] + 1));
      const last = Math.min(counts.length - 1, ...children[v].map((child) => rows[child] - 1));
      const pull = parents[v].length - children[v].length || random() - 0.5;
      const step = pull > 0 ? 1 : -1;
      let row = pull > 0 ? first : last;
      while (row !== rows[v] && counts[row] >= room) row += step;
      counts[rows[v]]--;
      counts[(rows[v] = row)]++;
    }
  }
  const used = [...new Set(rows)].toSorted((a, b) => a - b);
  return rows.map((row) => used.indexOf(row));
}

function link(upper, lower) {
  upper.below.push(lower);
  lower.above.push(upper);
  return lower;
}

/** Rows of slots. A variable has one, and its arcs share one in each row that they pass: its trunk. */
function makeSlots({ children, order }, rowOf) {
  const rows = Array.from({ length: Math.max(...rowOf) + 1 }, () => []);
  const slot = (row, variable) => {
    const made = { row, variable, above: [], below: [], place: rows[row].length };
    rows[row].push(made);
    return made;
  };
  const trunks = rowOf.map((row, v) => [slot(row, v)]);
  for (const v of order) {
    const trunk = trunks[v];
    for (const child of children[v]) {
      while (trunk.at(-1).row < rowOf[child] - 1)
        trunk.push(link(trunk.at(-1), slot(trunk.at(-1).row + 1, null)));
      link(trunk[rowOf[child] - 1 - rowOf[v]], trunks[child][0]);
    }
  }
  return { rows, trunks };
}

/** The crossings between the links of two slots of a row, with `left` before `right`. */
function crossings(left, right, side) {
  let count = 0;
  for (const one of left[side]) for (const other of right[side]) count += one.place > other.place;
  return count;
}

function sortRow(row, key) {
  const keys = new Map(row.map((slot) => [slot, key(slot)]));
  row.sort((a, b) => keys.get(a) - keys.get(b));
  row.forEach((slot, place) => (slot.place = place));
}

const bothCrossings = (left, right) => crossings(left, right, "above") + crossings(left, right, "below");

/** Sweeps by barycentres, and then swaps neighbours while that helps. */
function untangle(rows, random) {
  for (const row of rows) sortRow(row, random);
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    const side = sweep % 2 ? "above" : "below";
    for (const row of sweep % 2 ? rows : rows.toReversed()) {
      const share = (slot) => (slot.place + 0.5) / rows[slot.row].length;
      sortRow(row, (slot) =>
        slot[side].length
          ? slot[side].reduce((sum, end) => sum + share(end), 0) / slot[side].length
          : share(slot),
      );
    }
  }
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    for (const row of rows) {
      for (let at = 1; at < row.length; at++) {
        const [left, right] = [row[at - 1], row[at]];
        if (bothCrossings(right, left) >= bothCrossings(left, right) + (sweep < SWEEPS / 2)) continue;
        [row[at - 1], row[at], right.place, left.place] = [right, left, at - 1, at];
      }
    }
  }
}

/** Crossings, long arcs and height all make a drawing harder to read. */
function clutter(rows, heights) {
  let cost = 0;
  for (const row of rows) {
    for (const left of row)
      for (const right of row.slice(left.place + 1)) cost += crossings(left, right, "below");
    cost += row.length / 2 + Math.max(...row.map((slot) => heights[slot.variable] ?? 0)) / 25;
  }
  return cost;
}

/** The best of several attempts: { rows, trunks }, as `makeSlots` gives them. */
export function arrangeInRows(graph, heights, room) {
  const random = randomNumbers();
  const size = graph.order.length + graph.parents.flat().length;
  let best = null;
  for (let left = Math.min(MOST_ATTEMPTS, Math.ceil(EFFORT / size)); left > 0; left--) {
    const attempt = makeSlots(graph, assignRows(graph, room, random));
    untangle(attempt.rows, random);
    attempt.cost = clutter(attempt.rows, heights);
    if (!best || attempt.cost < best.cost) best = attempt;
  }
  return best;
}
