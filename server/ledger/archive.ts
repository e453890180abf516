// Pruned rows, as gzipped JSON lines in a bucket.
//
// An object is named after its oldest row, counted backwards so that a listing goes from the latest. A pruner that was
// stopped before it deleted starts from the same row again, and so replaces that object.
import type { Environment } from "../../src/secrets/index.ts";
import type { Row } from "./entry.ts";
import type { Position } from "./search-terms.ts";

/** The part of R2's interface that the archive uses. */
export interface Bucket {
  put(key: string, value: ArrayBuffer): Promise<unknown>;
  get(key: string): Promise<{ body: ReadableStream } | null>;
  list(options: {
    prefix: string;
    startAfter?: string;
    cursor?: string;
    limit: number;
  }): Promise<{ objects: { key: string }[]; truncated: boolean; cursor?: string }>;
}

export const ARCHIVE_BINDING = "ARCHIVE";
const LARGEST = 10 ** 15 - 1;

/** A mounting Worker may have something else under that name. */
export function archiveOf(env: Environment): Bucket | undefined {
  const bucket = env[ARCHIVE_BINDING] as (Bucket & { createMultipartUpload?: unknown; folder?: unknown }) | undefined;
  return bucket?.createMultipartUpload || typeof bucket?.folder === "string" ? bucket : undefined;
}

function prefixOf({ authority, outcome }: Pick<Row, "authority" | "outcome">): string {
  return `ledger/${encodeURIComponent(authority)}/${outcome}/`;
}

function nameOf(position: Position): string {
  return `${position.map((number) => String(LARGEST - Math.max(0, number)).padStart(15, "0")).join("-")}.jsonl.gz`;
}

/** `rows` are of one authority and outcome, oldest first. */
export async function archiveRows(bucket: Bucket, rows: readonly Row[]): Promise<void> {
  const oldest = rows[0] as Row;
  const lines = new Blob(rows.map((row) => `${JSON.stringify(row)}\n`));
  const compressed = await new Response(lines.stream().pipeThrough(new CompressionStream("gzip"))).arrayBuffer();
  await bucket.put(prefixOf(oldest) + nameOf([oldest.expires_at, oldest.id]), compressed);
}

/** The rows of the latest object that has any before this position, latest first. Empty if there is none. */
export async function archivedBefore(
  bucket: Bucket,
  where: Pick<Row, "authority" | "outcome">,
  before: Position | undefined,
): Promise<Row[]> {
  const prefix = prefixOf(where);
  let listing = await bucket.list({ prefix, limit: 1, ...(before && { startAfter: prefix + nameOf(before) }) });
  // R2 may give fewer than were asked for.
  while (listing.objects.length === 0 && listing.truncated)
    listing = await bucket.list({ prefix, limit: 1, cursor: listing.cursor as string });
  const [found] = listing.objects;
  if (!found) return [];
  const object = await bucket.get(found.key);
  if (!object) throw new Error(`${found.key} is gone from the archive`);
  const text = await new Response(object.body.pipeThrough(new DecompressionStream("gzip"))).text();
  return text
    .trimEnd()
    .split("\n")
    .map((line): Row => JSON.parse(line))
    .reverse();
}
