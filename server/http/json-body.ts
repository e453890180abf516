// JSON from a stranger. Its structure is counted before it is parsed, because the cost of parsing grows with the number of values.

import { decodeText, messageOf, shorten } from "../../src/base/index.ts";
import { readJson } from "../../src/config/index.ts";
import { badBody, type HttpError } from "./http-error.ts";

const MAX_TOKENS = 1024;
// The reader that finds a fault's line and column is slow, so it gets only bodies of a usual size.
const MAX_EXPLAINED_LENGTH = 16_384;
const TOKEN = /"[^"\\]*(?:\\[\s\S][^"\\]*)*"?|[^\s"]/g;

function unreadable(problem: string): HttpError {
  return badBody(`The JSON body cannot be read: ${shorten(problem, 200)}`);
}

function tokensOf(text: string, maxTokens: number): string[] {
  const tokens: string[] = [];
  for (const [token] of text.matchAll(TOKEN)) {
    if (tokens.push(token) > maxTokens)
      throw unreadable(`outside its strings it has over the limit of ${maxTokens} characters`);
  }
  return tokens;
}

/** JSON.parse would keep the last of two duplicate keys, whereas a proxy in front may have checked the first. */
function assertNoDuplicate(tokens: readonly string[]): void {
  const open: Set<string>[] = [];
  for (const [index, token] of tokens.entries()) {
    if (token === "{") open.push(new Set());
    if (token === "}") open.pop();
    if (token !== ":") continue;
    const key = JSON.parse(tokens[index - 1] as string);
    const keys = open.at(-1) as Set<string>;
    if (keys.size === keys.add(key).size) throw unreadable(`"${shorten(key, 40)}" is a duplicate key`);
  }
}

/** The native parser's own message is not shown, as it can quote a secret. */
function explain(text: string): string {
  try {
    if (text.length <= MAX_EXPLAINED_LENGTH) readJson(text, { plain: true });
  } catch (error) {
    return messageOf(error);
  }
  return "it is not valid JSON";
}

/** Throws an HttpError of 400. */
export function parseJsonBody(body: Uint8Array, maxTokens: number = MAX_TOKENS): unknown {
  const text = decodeText(body);
  const tokens = tokensOf(text, maxTokens);
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    throw unreadable(explain(text));
  }
  assertNoDuplicate(tokens);
  return json;
}
