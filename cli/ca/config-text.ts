// Edits config.json in place, so that its comments, layout, line ends and encoding stay as they are.

import { type MemberNode, parse, type Token, type ValueNode } from "@humanwhocodes/momoa";
import { decodeText, isRecord } from "../../src/base/index.ts";

const ENCODERS = [
  (text: string): Buffer => Buffer.from(text),
  (text: string): Buffer => Buffer.from(text, "utf16le"),
  (text: string): Buffer => Buffer.from(text, "utf16le").swap16(),
];

function onOneLine(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(onOneLine).join(", ")}]`;
  if (!isRecord(value)) return JSON.stringify(value);
  const members = Object.entries(value).map(([key, inner]) => memberText(key, inner));
  return members.length > 0 ? `{ ${members.join(", ")} }` : "{}";
}

function memberText(key: string, value: unknown): string {
  return `${JSON.stringify(key)}: ${onOneLine(value)}`;
}

export class ConfigText {
  #text: string;
  readonly #encode: (text: string) => Buffer;

  /** `bytes` must be a config that has been loaded without error. */
  constructor(bytes: Uint8Array) {
    this.#text = decodeText(bytes);
    const encoders = ENCODERS.flatMap((encode) => [encode, (text: string) => encode(`\ufeff${text}`)]);
    this.#encode = encoders.find((encode) => encode(this.#text).equals(bytes)) ?? Buffer.from;
  }

  get bytes(): Uint8Array {
    return this.#encode(this.#text);
  }

  #find(path: readonly string[]): { member: MemberNode; tokens: Token[] } {
    const { body, tokens = [] } = parse(this.#text, { mode: "jsonc", allowTrailingCommas: true, tokens: true });
    let value: ValueNode = body;
    let member: MemberNode | undefined;
    for (const key of path) {
      const members: MemberNode[] = value.type === "Object" ? value.members : [];
      member = members.find(({ name }) => name.type === "String" && name.value === key) as MemberNode;
      value = member.value;
    }
    return { member: member as MemberNode, tokens };
  }

  #splice(start: number, end: number, text: string): void {
    this.#text = this.#text.slice(0, start) + text + this.#text.slice(end);
  }

  /** Returns the line end and indentation before a member, or undefined if the member does not begin its line. */
  #lineStartOf({ loc: { start } }: MemberNode): string | undefined {
    const before = this.#text.slice(0, start.offset);
    return /(?:\r\n?|\n)[ \t]*$/.exec(before.slice(before.trimEnd().length))?.[0];
  }

  /** Replaces the value at `path`. With `key`, it also renames the member. */
  replace(path: readonly string[], value: unknown, key?: string): void {
    const { member } = this.#find(path);
    this.#splice(member.value.loc.start.offset, member.value.loc.end.offset, onOneLine(value));
    if (key !== undefined) this.#splice(member.name.loc.start.offset, member.name.loc.end.offset, JSON.stringify(key));
  }

  /** Adds an object after the member at `path`, and lays it out like that member. */
  insertAfter(path: readonly string[], key: string, value: object): void {
    const { member, tokens } = this.#find(path);
    const end = member.value.loc.end;
    const following = tokens.filter(({ loc }) => loc.start.offset >= end.offset);
    const next = following.find(({ type }) => !type.endsWith("Comment"));
    const hasComma = next?.type === "Comma";
    const lineStart = this.#lineStartOf(member);
    let place = hasComma ? next.loc.end : end;
    // A comment at the end of the line is about the existing member, so the new member goes after that comment.
    for (const { type, loc } of lineStart ? following : []) {
      if (loc.start.offset < place.offset) continue;
      if (!type.endsWith("Comment") || loc.start.line !== place.line) break;
      place = loc.end;
    }
    const [first] = member.value.type === "Object" ? member.value.members : [];
    const innerStart = first && this.#lineStartOf(first);
    const lines = Object.entries(value).map(([name, inner]) => innerStart + memberText(name, inner));
    const text =
      lineStart && innerStart ? `${JSON.stringify(key)}: {${lines.join(",")}${lineStart}}` : memberText(key, value);
    this.#splice(place.offset, place.offset, `${lineStart ?? " "}${text}${hasComma ? "," : ""}`);
    if (!hasComma) this.#splice(end.offset, end.offset, ",");
  }
}
