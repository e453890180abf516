import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./scratch.js";

export function readDoc(path) {
  return readFileSync(join(ROOT, path), "utf8");
}

/** The bodies of a text's fenced blocks in one language. */
export function blocksOf(text, language) {
  return [...text.matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, "gms"))].map(([, body]) => body);
}
