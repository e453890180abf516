// The signing backends that need only `fetch`, so that every host can offer them.
import type { KeyOpeners } from "../../src/config/index.ts";
import { openKmsKey } from "./aws-kms.ts";

export const PORTABLE_SIGNERS: KeyOpeners = { aws_kms: openKmsKey };
