// The external keys that a Worker can reach.
import type { KeyOpeners } from "../../src/config/index.ts";
import { openKmsKey } from "./aws-kms.ts";

export const WORKER_SIGNERS: KeyOpeners = { aws_kms: openKmsKey };
