import { type Location, parse, type ValueNode } from "@humanwhocodes/momoa";
import { decodeText, messageOf } from "../base/index.ts";
import { ConfigError, type ConfigProblem, configError, formatPath, type Path } from "../validator-api/index.ts";

function errorAt({ line, column }: Pick<Location, "line" | "column">, message: string): ConfigError {
  return new ConfigError([{ path: `line ${line}, column ${column}`, message }]);
}

function locate(text: string, offset: number): Pick<Location, "line" | "column"> {
  const lines = text.slice(0, offset).split(/\r\n?|\n/);
  return { line: lines.length, column: (lines.at(-1) as string).length + 1 };
}

function hintAt(text: string, offset: number, isPlain: boolean): string {
  const found = text[offset] ?? "";
  if (found === "") return "The file ends too early";
  if (/[/#]/.test(found)) return isPlain ? "JSON has no comments" : "A comment starts with //, or is between /* and */";
  if (/['\u2018\u2019\u201c\u201d]/.test(found)) return 'JSON needs plain double quotes (")';
  if (/\s/.test(found) && !/[ \t\r\n]/.test(found)) return "This is a special kind of space. Use a plain one";
  const isLastComma =
    /^,\s*[\]}]/.test(text.slice(offset)) || (/[\]}]/.test(found) && text.slice(0, offset).trimEnd().endsWith(","));
  if (isPlain && isLastComma) {
    return "JSON allows no comma before a closing bracket";
  }
  if (found === "\\" || text[offset - 1] === "\\") return "Write a backslash twice, or use / in paths";
  return "Look for a missing or stray comma, colon, quote or bracket";
}

/** The parser's own message is not shown, as it can quote a secret. */
function syntaxError(text: string, error: unknown, isPlain: boolean): ConfigError {
  const { offset } = error as { offset?: number };
  if (offset === undefined) return configError([], `cannot be read: ${messageOf(error)}`);
  const endsEarly = /end of input/i.test(messageOf(error)) || /^[,:[{]$/.test(text.slice(offset).trim());
  const at = endsEarly ? text.length : offset;
  return errorAt(locate(text, at), `is not valid JSON. ${hintAt(text, at, isPlain)}`);
}

function toValue(node: ValueNode, path: Path, duplicates: ConfigProblem[]): unknown {
  if (node.type === "Array")
    return node.elements.map(({ value }, index) => toValue(value, [...path, index], duplicates));
  if (node.type !== "Object") return "value" in node ? node.value : null;
  const members = new Map<string, unknown>();
  for (const { name, value } of node.members) {
    const key = name.type === "String" ? name.value : name.name;
    if (members.has(key)) {
      duplicates.push(
        ...errorAt(
          name.loc.start,
          `${formatPath([...path, key])} is a duplicate key, and one would be ignored. Keep one`,
        ).problems,
      );
    }
    members.set(key, toValue(value, [...path, key], duplicates));
  }
  return Object.fromEntries(members);
}

/**
 * Parses JSON, and allows comments and trailing commas unless `plain` is set. Throws a ConfigError with the line and
 * column.
 */
export function readJson(source: Uint8Array | string, { plain = false } = {}): unknown {
  const text = decodeText(source);
  if (text.trim() === "") throw configError([], "is empty");
  const undecodable = text.indexOf("\ufffd");
  if (undecodable >= 0) throw errorAt(locate(text, undecodable), "is not UTF-8 or UTF-16. Save the file as UTF-8");
  try {
    const duplicates: ConfigProblem[] = [];
    const value = toValue(
      parse(text, { mode: plain ? "json" : "jsonc", allowTrailingCommas: !plain }).body,
      [],
      duplicates,
    );
    if (duplicates.length > 0) throw new ConfigError(duplicates);
    return value;
  } catch (error) {
    throw error instanceof ConfigError ? error : syntaxError(text, error, plain);
  }
}
