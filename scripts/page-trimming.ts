// Leaves out of the page what a built-in validator has for the tools alone. A bundler cannot drop an object's property.
import { type CallExpression, type Node, type ObjectExpression, parse } from "acorn";
import { transform } from "esbuild";
import type { Plugin } from "rolldown";

const FOR_TOOLS = ["patterns", "claims", "scope"];
/** Their first argument is a description for editors. */
const DESCRIBING = ["described", "optional", "defaulted"];

type Edit = readonly [node: Node, replacement: string];

function* nodesOf(value: unknown): Generator<Node> {
  if (typeof value !== "object" || value === null) return;
  if ("type" in value) yield value as Node;
  for (const child of Object.values(value)) yield* nodesOf(child);
}

function trimmedDefinition(code: string, { properties }: ObjectExpression): string {
  const written = new Map(
    properties.map((each) => [/^\w*/.exec(code.slice(each.start))?.[0] as string, code.slice(each.start, each.end)]),
  );
  // The page is never given the parameters of one that has needs, so it defers it.
  if (written.get("needs") !== "needs: []") return `{ ${written.get("needs")}, validate: () => false }`;
  return `{ ${[...written].flatMap(([key, text]) => (FOR_TOOLS.includes(key) ? [] : text))} }`;
}

/** Replaces the first argument of each call of these functions. */
function withArguments(code: string, callees: readonly string[], replace: (argument: Node) => string): string {
  const edits = [...nodesOf(parse(code, { ecmaVersion: "latest", sourceType: "module" }))].flatMap((node): Edit[] => {
    const { callee, arguments: [first] = [] } = node as CallExpression;
    return node.type === "CallExpression" && callee.type === "Identifier" && callees.includes(callee.name) && first
      ? [[first, replace(first)]]
      : [];
  });
  return edits.reduceRight(
    (text, [{ start, end }, replacement]) => text.slice(0, start) + replacement + text.slice(end),
    code,
  );
}

export const trimValidators: Plugin = {
  name: "trim-validators",
  transform: {
    filter: { id: /src[\\/]validators[\\/]/ },
    async handler(source) {
      const { code } = await transform(source, { loader: "ts" });
      const trimmed = withArguments(code, ["defineValidator"], (object) =>
        trimmedDefinition(code, object as ObjectExpression),
      );
      return { code: withArguments(trimmed, DESCRIBING, () => '""'), moduleType: "js" };
    },
  },
};
