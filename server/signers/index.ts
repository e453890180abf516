// The signing backends that need only `fetch`, so that every host can offer them.
import type { KeyOpeners } from "../../src/config/index.ts";
import type { Fetch } from "../host/index.ts";
import { type CredentialChain, openKmsKey } from "./aws-kms.ts";

export type { AwsCredentials, CredentialSource } from "./aws-kms.ts";

export function portableSigners(fetch: Fetch, awsCredentials?: CredentialChain): KeyOpeners {
  return { aws_kms: (settings) => openKmsKey(settings, fetch, awsCredentials) };
}
