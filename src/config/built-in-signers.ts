// The settings of the built-in signing backends. A host implements the backends, because the engine does no I/O.

import * as v from "valibot";
import { secureUrl } from "../secrets/index.ts";
import { described, optional, type Schema, text, wholeNumber } from "../validator-api/index.ts";

type Written = Readonly<Record<string, unknown>>;

export const NOT_IN_A_WORKER =
  "a Worker cannot load a PKCS#11 module. Run this config with `kedge serve`, or keep the key in aws_kms";
export const NEEDS_ACCESS_KEY =
  "a Worker has no AWS role or profile, so it needs access_key_id and secret_access_key. Only `kedge serve` can use AWS's credential chain";

const REGION = /^[a-z]+(?:-[a-z\d]+)+$/;

function matching(pattern: RegExp, message: string): Schema<string> {
  return v.pipe(text(), v.regex(pattern, message));
}

/** Returns undefined unless `keyId` is the ARN of a KMS key or alias. */
export function readKmsArn(keyId: string): { partition: string; region: string } | undefined {
  const [, partition, region = ""] = /^arn:(aws[a-z-]*):kms:([^:]+):\d+:(?:key|alias)\/./.exec(keyId) ?? [];
  return partition && REGION.test(region) ? { partition, region } : undefined;
}

/** Each backend's `rules` are about several keys at once. A rule gives its problem, or false if there is none. */
export const BUILT_IN_SIGNERS = {
  aws_kms: {
    parameters: {
      key_id: described("The KMS key's ID, its ARN, or alias/NAME.", text()),
      region: optional("The key's region. An ARN has it.", matching(REGION, "must be a region such as eu-west-1")),
      endpoint: optional("In place of the region's own, as for a VPC or FIPS endpoint.", secureUrl),
    },
    secrets: { access_key_id: "optional", secret_access_key: "optional", session_token: "optional" },
    rules: ({ key_id, region, access_key_id, secret_access_key, session_token }: Written): (string | false)[] => [
      !region && !readKmsArn(String(key_id)) && "needs region, unless key_id is the ARN of a KMS key or alias",
      !(access_key_id && secret_access_key) &&
        Boolean(access_key_id || secret_access_key || session_token) &&
        "needs both access_key_id and secret_access_key. To use AWS's credential chain, give neither, and no session_token",
    ],
  },
  pkcs11: {
    parameters: {
      pkcs11_path: described("The PKCS#11 module's file.", text()),
      token_label: optional("The token's label.", text()),
      slot: optional("The slot's ID, in decimal. It may change, so prefer token_label.", wholeNumber(0)),
      key_label: optional("The private key's CKA_LABEL.", text()),
      key_id: optional(
        "The private key's CKA_ID.",
        matching(/^(?:[\da-f]{2})+$/i, "must be bytes in hexadecimal, such as 01ab"),
      ),
    },
    secrets: { pin: "required" },
    rules: ({ token_label, slot, key_label, key_id }: Written): (string | false)[] => [
      (token_label ?? slot) === undefined && "needs token_label or slot",
      (key_label ?? key_id) === undefined && "needs key_label or key_id",
    ],
  },
} as const;
