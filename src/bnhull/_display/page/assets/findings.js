// Findings map a variable's position to { value, text, set }: a state's position or a number, how it was
// given, and whether the variable is set to it or observed at it.

import { listed } from "./text.js";

const DECIMAL = /^[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?$/iu;
const SETTING = "do:";
const MILLISECONDS_FOR_A_CONFLICT = 1500;

/** What the reader asked for cannot be done; the message says why. */
export class Refusal extends Error {}

function typedNumber(text) {
  const plain = text.trim().replace("\u2212", "-");
  return DECIMAL.test(plain) ? Number(plain) : NaN;
}

/** As in the library, a number is the state of that name or, failing that, the interval that holds it. */
function stateOf({ name, states, ranges }, text) {
  if (states.includes(text)) return states.indexOf(text);
  const number = typedNumber(text);
  const named = states.filter((state) => typedNumber(state) === number);
  if (named.length > 1)
    throw new Refusal(`${text} could mean any of the states ${listed(named)} of ${name}.`);
  if (named.length) return states.indexOf(named[0]);
  if (!ranges) throw new Refusal(`${name} has no state “${text}”.`);
  if (!Number.isFinite(number)) throw notANumber(name, text);
  const holder = ranges.findIndex(
    ([least, most]) => (least ?? -Infinity) <= number && number <= (most ?? Infinity),
  );
  if (holder < 0) throw new Refusal(`${text} is in none of the intervals of ${name}.`);
  return holder;
}

const notANumber = (name, text) => new Refusal(`${name} takes a number such as 12 or 0.5, not “${text}”.`);

export function readFinding(variable, text, set) {
  const value = variable.states ? stateOf(variable, text) : typedNumber(text);
  if (!Number.isFinite(value)) throw notANumber(variable.name, text);
  return { value, text, set };
}

export const findingText = (variable, { text, set }) => `${variable.name} ${set ? "set to" : "="} ${text}`;

const encode = (text) => new URLSearchParams([["", text]]).toString().slice(1);
const decode = (text) => new URLSearchParams(`=${text}`).get("");

/** The findings as the end of an address, such as smoke=yes&do:lung=no. */
export function writeAddress(variables, findings) {
  const pairs = [...findings].map(
    ([v, { text, set }]) => `${set ? SETTING : ""}${encode(variables[v].name)}=${encode(text)}`,
  );
  return pairs.join("&");
}

export function readAddress(variables, address) {
  const findings = new Map();
  for (const [, setting, key, text] of address.matchAll(/(?:^|&)(do:)?([^&=]+)=([^&]*)/gu)) {
    const v = variables.findIndex(({ name }) => encode(name) === encode(decode(key)));
    if (v < 0) throw new Refusal(`This model has no variable “${decode(key)}”.`);
    findings.set(v, readFinding(variables[v], decode(text), Boolean(setting)));
  }
  return findings;
}

/** Names the findings that cannot hold together, leaving out each that plays no part. */
export function explainConflict(variables, findings, solve) {
  const needed = new Map(findings);
  const deadline = performance.now() + MILLISECONDS_FOR_A_CONFLICT;
  for (const [v, finding] of findings) {
    if (performance.now() > deadline) break;
    needed.delete(v);
    if (solve(needed)) needed.set(v, finding);
  }
  const texts = [...findings]
    .filter(([v]) => needed.has(v))
    .map(([v, finding]) => findingText(variables[v], finding));
  const last = texts.pop();
  return texts.length
    ? `${last} is impossible together with ${listed(texts)}: the model rules that combination out.`
    : `${last} is impossible: the model rules it out.`;
}
