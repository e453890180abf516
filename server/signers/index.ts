// The signing backends that need only `fetch`, so that every host can offer them.
import type { KeyOpeners } from "../../src/config/index.ts";
import type { Fetch } from "../host/index.ts";
import { openKmsKey } from "./aws-kms.ts";

export function portableSigners(fetch: Fetch): KeyOpeners {
  return { aws_kms: (settings) => openKmsKey(settings, fetch) };
}
