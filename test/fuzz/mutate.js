import { join, tlv } from "../support/der.js";

/** Mulberry32: each mutant has a generator of its own, so any one can be made again from its number. */
export function generator(seed) {
  let state = Math.imul(seed, 0x9e3779b1);
  const below = (bound) => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return Math.floor((((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32) * bound);
  };
  return { below, pick: (items) => items[below(items.length)] };
}

const TAGS = [
  1, 2, 3, 4, 5, 6, 0x0a, 0x0c, 0x12, 0x13, 0x14, 0x16, 0x17, 0x1a, 0x1c, 0x1e, 0x24, 0x30, 0x31, 0x80, 0x81, 0x82,
  0x86, 0x87, 0x88, 0xa0, 0xa1, 0xa3, 0xa4, 0xa5,
];
const BYTES = [
  0,
  1,
  0x7f,
  0x80,
  0x81,
  0xc3,
  0xd8,
  0xff,
  ..." .*%@:/\\-=\n".split("").map((character) => character.charCodeAt(0)),
];

/** Splits into elements, and goes on into anything that looks like more of them. Undefined if it does not. */
export function toTree(bytes) {
  const nodes = [];
  for (let at = 0; at < bytes.length; ) {
    const tag = bytes[at];
    const extra = bytes[at + 1] > 0x80 ? bytes[at + 1] & 0x7f : 0;
    const length = extra
      ? bytes.subarray(at + 2, at + 2 + extra).reduce((sum, byte) => sum * 256 + byte, 0)
      : bytes[at + 1];
    const start = at + 2 + extra;
    at = start + length;
    if (!(at <= bytes.length) || bytes[start - extra - 1] === 0x80) return undefined;
    const content = bytes.subarray(start, at);
    nodes.push({ tag, content, children: tag & 0x20 || tag === 4 ? toTree(content) : undefined });
  }
  return nodes;
}

export function fromTree(nodes) {
  return join(...nodes.map(({ tag, content, children }) => tlv(tag, children ? fromTree(children) : content)));
}

export function mutateBytes(bytes, { below, pick }) {
  const at = below(bytes.length + 1);
  const [head, tail] = [bytes.subarray(0, at), bytes.subarray(at)];
  return pick([
    () => join(head, [pick(BYTES)], tail.subarray(1)),
    () => join(head, [(tail[0] ?? 0) ^ (1 << below(8))], tail.subarray(1)),
    () => join(head, [pick(BYTES)], tail),
    () => join(head, tail.subarray(1 + below(4))),
    () => join(head, tail.subarray(0, below(20)), tail),
    () => head,
  ])();
}

function placesIn(siblings) {
  return siblings.flatMap((node, index) => [{ siblings, index }, ...placesIn(node.children ?? [])]);
}

/** Changes one element and puts every length around it right, so that the change is read and not just rejected. */
export function mutateTree(bytes, donor, random) {
  const { pick } = random;
  const tree = toTree(bytes);
  if (!tree?.length) return mutateBytes(bytes, random);
  const { siblings, index } = pick(placesIn(tree));
  const node = siblings[index];
  const graft = pick(placesIn(toTree(donor)));
  const changed = () => [{ tag: node.tag, content: mutateBytes(node.content, random) }];
  const replacement = pick([
    changed,
    changed,
    changed,
    () => [{ ...node, tag: pick(TAGS) }],
    () => [],
    () => [node, node],
    () => [{ tag: node.tag, content: [] }],
    () => [{ tag: pick(TAGS), children: [node] }],
    () => [graft.siblings[graft.index]],
    () => [node, graft.siblings[graft.index]],
  ])();
  siblings.splice(index, 1, ...replacement);
  return fromTree(tree);
}
