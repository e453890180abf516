// Finds what an interrupted write leaves in a PEM file: a block with no end or no beginning, and NUL bytes.

export interface CutOffBlock {
  /** It is empty if the BEGIN line itself is cut off. */
  readonly label: string;
  readonly text: string;
}

const BASE64_LINE = /^[A-Za-z0-9+/=]+$/;
const BEGIN = /^-----BEGIN ([A-Z0-9 ]+)-----[^-]*$/;
const END = /^-----END ([A-Z0-9 ]+)-----$/;
const PART_OF_BEGIN = /^-----B(?:E(?:G(?:I(?:N[A-Z0-9 ]*-{0,4})?)?)?)?$/;

/** A block may begin in the middle of a line, where it was appended to a file that had no final line break. */
function linesOf(text: string): string[] {
  return text.split(/(?<=\n|\r(?!\n))|(?=-----BEGIN )/);
}

/** Returns the index after the last line of the block that begins at `start`, and whether that is its END line. */
function extentOf(lines: readonly string[], start: number, label: string): { end: number; isWhole: boolean } {
  const endLine = `-----END ${label}-----`;
  let marker = start + 1;
  while (marker < lines.length && !lines[marker]?.includes("-----")) marker++;
  if (lines[marker]?.includes(endLine)) return { end: marker + 1, isWhole: true };
  let end = start + 1;
  while (BASE64_LINE.test(lines[end] ?? "")) end++;
  return { end: lines[end] && endLine.startsWith(lines[end] as string) ? end + 1 : end, isWhole: false };
}

/** Whole blocks, and the text between them, are returned as they were. */
export function withoutCutOffBlocks(pem: string): { text: string; cutOff: CutOffBlock[] } {
  const written = linesOf(pem.replaceAll("\0", ""));
  const lines = written.map((line) => line.trim());
  const kept: string[] = [];
  const cutOff: CutOffBlock[] = [];
  for (let index = 0; index < lines.length; ) {
    const line = lines[index] as string;
    const label = BEGIN.exec(line)?.[1];
    const { end, isWhole } = label ? extentOf(lines, index, label) : { end: index + 1, isWhole: false };
    const text = written.slice(index, end).join("");
    // Dashes alone may be the user's own separator, unless the file ends with them.
    const isPartOfBegin = PART_OF_BEGIN.test(line) || (end === lines.length && /^-{1,5}$/.test(text));
    if (label ? !isWhole : isPartOfBegin) cutOff.push({ label: label ?? "", text });
    else if (END.exec(line)?.[1] === "CERTIFICATE") while (BASE64_LINE.test(kept.at(-1)?.trim() ?? "")) kept.pop();
    else kept.push(text);
    index = end;
  }
  return { text: kept.join(""), cutOff };
}
