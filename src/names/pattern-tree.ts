// Stores name patterns in a trie. Patterns with a common prefix share nodes, so look-ups do not get slower as the list
// grows.
import { ANY_DEPTH, type SegmentTemplate } from "./segments.ts";

/** An edge for a placeholder. A placeholder that is repeated in a pattern must take the same value each time. */
export interface PlaceholderEdge<Item> {
  readonly placeholder: string;
  readonly isRepeated: boolean;
  readonly node: PatternNode<Item>;
}

export class PatternNode<Item> {
  /** The patterns that end here. */
  items: Item[] | undefined;
  /** The children for parts that have no wildcard or placeholder, by the part's text. */
  exact: Map<string, PatternNode<Item>> | undefined;
  /** The children for `**` in a host name and in a path. The path segments after `**` are stored in reverse order. */
  anyLabels: PatternNode<Item> | undefined;
  anySteps: PatternNode<Item> | undefined;
  /** The children within one part: for literal text, for `%`, for placeholders, and for the end of the part. */
  pieces: { readonly nodes: Map<string, PatternNode<Item>>; readonly lengths: Set<number> } | undefined;
  anyText: PatternNode<Item> | undefined;
  placeholders: PlaceholderEdge<Item>[] | undefined;
  endOfPart: PatternNode<Item> | undefined;
}

function childIn<Item>(nodes: Map<string, PatternNode<Item>>, key: string): PatternNode<Item> {
  const child = nodes.get(key) ?? new PatternNode<Item>();
  nodes.set(key, child);
  return child;
}

function childBy<Item>(
  node: PatternNode<Item>,
  edge: "anyLabels" | "anySteps" | "anyText" | "endOfPart",
): PatternNode<Item> {
  node[edge] ??= new PatternNode();
  return node[edge];
}

function addToken<Item>(
  node: PatternNode<Item>,
  token: string,
  { segments, placeholders, recordsValues }: SegmentTemplate,
): PatternNode<Item> {
  if (token === "%") return childBy(node, "anyText");
  if (!token.startsWith("{")) {
    node.pieces ??= { nodes: new Map(), lengths: new Set() };
    node.pieces.lengths.add(token.length);
    return childIn(node.pieces.nodes, token);
  }
  const placeholder = placeholders[Number(token.slice(1, -1))] as string;
  const isRepeated = recordsValues || segments.parts.join().split(token).length > 2;
  node.placeholders ??= [];
  let edge = node.placeholders.find((each) => each.placeholder === placeholder && each.isRepeated === isRepeated);
  if (!edge) {
    edge = { placeholder, isRepeated, node: new PatternNode() };
    node.placeholders.push(edge);
  }
  return edge.node;
}

function addPart<Item>(node: PatternNode<Item>, part: string, template: SegmentTemplate): PatternNode<Item> {
  if (!/[%{]/.test(part)) {
    node.exact ??= new Map();
    return childIn(node.exact, part);
  }
  const tokens = part.match(/%|\{\d+\}|[^%{]+/g) ?? [];
  return childBy(
    tokens.reduce((at, token) => addToken(at, token, template), node),
    "endOfPart",
  );
}

export function addPattern<Item>(root: PatternNode<Item>, template: SegmentTemplate, item: Item): void {
  const { type, parts, labelCount } = template.segments;
  let node = root;
  for (const [index, part] of parts.entries()) {
    if (part !== ANY_DEPTH || type === "text") node = addPart(node, part, template);
    else if (index < labelCount) node = childBy(node, "anyLabels");
    else {
      node = parts.slice(index + 1).reduceRight((at, step) => addPart(at, step, template), childBy(node, "anySteps"));
      break;
    }
  }
  node.items ??= [];
  node.items.push(item);
}
