// A CA key in AWS KMS, through its Sign operation. KMS is sent the digest alone, as it takes no more than 4 KB.
import { AwsClient } from "aws4fetch";
import { fromBase64, isRecord, messageOf, toBinary, toBytes } from "../../src/base/index.ts";
import type { SettingsOf } from "../../src/config/index.ts";
import type { SigningKey } from "../../src/issue/index.ts";
import type { Fetch } from "../host/index.ts";

const MAX_TRIES = 4;
const FIRST_WAIT_MILLISECONDS = 100;
const SCHEMES = { ECDSA: "ECDSA", "RSASSA-PKCS1-v1_5": "RSASSA_PKCS1_V1_5" };
const HEADERS = { "Content-Type": "application/x-amz-json-1.1", "X-Amz-Target": "TrentService.Sign" };

interface Refusal {
  readonly reason: string;
  readonly isTransient: boolean;
}

async function readReply(response: Response): Promise<Uint8Array | Refusal> {
  const body: unknown = await response.json().catch(() => undefined);
  const { Signature, __type = "", message, Message } = isRecord(body) ? body : ({} as Record<string, unknown>);
  const signature = response.ok && typeof Signature === "string" && fromBase64(Signature);
  if (signature) return toBytes(signature);
  const type = String(__type).replace(/^.*#/, "");
  return {
    reason: `KMS answered ${response.status} ${type || "with no signature"} ${message ?? Message ?? ""}`.trim(),
    // KMS throttles with a 400.
    isTransient: type === "ThrottlingException" || response.status === 429 || response.status >= 500,
  };
}

export function openKmsKey(settings: SettingsOf<"aws_kms">, fetch: Fetch): SigningKey {
  const {
    key_id,
    region,
    endpoint = `https://kms.${region}.amazonaws.com${region.startsWith("cn-") ? ".cn" : ""}/`,
  } = settings;
  const client = new AwsClient({
    service: "kms",
    region,
    accessKeyId: settings.access_key_id.trim(),
    secretAccessKey: settings.secret_access_key.trim(),
    ...(settings.session_token && { sessionToken: settings.session_token.trim() }),
  });

  async function attempt(body: string, signal: AbortSignal): Promise<Uint8Array | Refusal> {
    // A redirect would carry the session token elsewhere.
    const request = await client.sign(endpoint, { method: "POST", headers: HEADERS, body, redirect: "manual" });
    return await fetch(request, { signal }).then(readReply, (error: Error) => ({
      reason: `KMS could not be reached at ${endpoint}: ${messageOf(error.cause ?? error)}`,
      isTransient: true,
    }));
  }

  return {
    async sign(data, { name, hash }, signal) {
      if (name === "Ed25519" || !hash) throw new Error("aws_kms takes an EC or RSA key, and the CA's is Ed25519");
      const body = JSON.stringify({
        KeyId: key_id,
        Message: btoa(toBinary(new Uint8Array(await crypto.subtle.digest(hash, data as BufferSource)))),
        MessageType: "DIGEST",
        SigningAlgorithm: `${SCHEMES[name]}_${hash.replace("-", "_")}`,
      });
      for (let tries = 1; ; tries++) {
        const reply = await attempt(body, signal);
        if (reply instanceof Uint8Array) return reply;
        if (!reply.isTransient || tries === MAX_TRIES || signal.aborted) throw new Error(reply.reason);
        const wait = FIRST_WAIT_MILLISECONDS * 2 ** (tries - 1) * (0.5 + Math.random());
        await new Promise((resolve) => setTimeout(resolve, wait));
      }
    },
  };
}
