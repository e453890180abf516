// The archive in an R2 bucket.

import type { Archive } from "../server/ledger/index.ts";
import { withLedgerErrors } from "./d1.ts";

/** The part of R2's interface that the archive uses. */
export interface R2Bucket {
  put(key: string, value: Uint8Array): Promise<unknown>;
  get(key: string): Promise<{ body: ReadableStream } | null>;
  list(options: {
    prefix: string;
    startAfter?: string;
    cursor?: string;
    limit: number;
  }): Promise<{ objects: { key: string }[]; truncated: boolean; cursor?: string }>;
}

export function r2Archive(bucket: R2Bucket): Archive {
  return {
    async write(path, content) {
      await withLedgerErrors(() => bucket.put(path, content));
    },
    async read(path) {
      const object = await bucket.get(path);
      if (!object) throw new Error(`${path} is gone from the archive`);
      return object.body;
    },
    async firstPath(prefix, after) {
      let listing = await bucket.list({ prefix, limit: 1, ...(after && { startAfter: after }) });
      // R2 may list fewer objects than were asked for, even none.
      while (listing.objects.length === 0 && listing.truncated)
        listing = await bucket.list({ prefix, limit: 1, cursor: listing.cursor as string });
      return listing.objects[0]?.key;
    },
  };
}
