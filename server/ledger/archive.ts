// Pruned rows, as files of gzipped JSON lines.
//
// A file is named after its oldest row, counted backwards so that a listing starts with the latest file. A pruner that was
// stopped before it deleted anything starts from the same row again, and so replaces that file.
import type { Row } from "./entry.ts";
import { isBefore, type Position, type SearchTerms } from "./search-terms.ts";

/** Where a host keeps the archive's files. */
export interface Archive {
  /** Resolves once the file is durably stored, because its rows are deleted next. */
  write(path: string, content: Uint8Array): Promise<void>;
  read(path: string): Promise<ReadableStream>;
  /** The first path in `folder`, in alphabetical order, that sorts after `after`. */
  firstPath(folder: string, after: string | undefined): Promise<string | undefined>;
}

const LARGEST_NUMBER = 10 ** 15 - 1;

function folderOf({ authority, outcome }: Pick<Row, "authority" | "outcome">): string {
  return `ledger/${encodeURIComponent(authority)}/${outcome}/`;
}

function nameOf(position: Position): string {
  return `${position.map((number) => String(LARGEST_NUMBER - Math.max(0, number)).padStart(15, "0")).join("-")}.jsonl.gz`;
}

/** `rows` are of one authority and outcome, oldest first. */
export async function archiveRows(archive: Archive, rows: readonly Row[]): Promise<void> {
  const oldest = rows[0] as Row;
  const lines = new Blob(rows.map((row) => `${JSON.stringify(row)}\n`));
  const compressed = await new Response(lines.stream().pipeThrough(new CompressionStream("gzip"))).arrayBuffer();
  await archive.write(folderOf(oldest) + nameOf([oldest.expires_at, oldest.id]), new Uint8Array(compressed));
}

/** The rows of the latest file that has any row before this position, latest first. Empty if there is no such file. */
async function latestFileBefore(
  archive: Archive,
  where: Pick<Row, "authority" | "outcome">,
  before: Position | undefined,
): Promise<Row[]> {
  const folder = folderOf(where);
  const path = await archive.firstPath(folder, before && folder + nameOf(before));
  if (!path) return [];
  const text = await new Response((await archive.read(path)).pipeThrough(new DecompressionStream("gzip"))).text();
  return text
    .trimEnd()
    .split("\n")
    .map((line): Row => JSON.parse(line))
    .reverse();
}

/** The next rows before `terms.before`, latest first, from at most one file for each of the authority's names. */
export async function archivedBefore(archive: Archive, { authorities, outcome, before }: SearchTerms): Promise<Row[]> {
  const files = await Promise.all(
    authorities.map((authority) => latestFileBefore(archive, { authority, outcome }, before)),
  );
  const oldestOfEach = new Set(files.map((rows) => rows.at(-1)));
  const rows = files.flat().sort((one, other) => other.expires_at - one.expires_at || other.id - one.id);
  // Past the end of any one file, the rows of that name's next file would be missing in between.
  const complete = rows.slice(0, rows.findIndex((row) => oldestOfEach.has(row)) + 1);
  return complete.filter(({ expires_at, id }) => !before || isBefore([expires_at, id], before));
}
