// A CA key in AWS KMS, through its Sign operation. KMS is sent the digest alone, as it takes no more than 4 KB.
import { AwsClient } from "aws4fetch";
import { fromBase64, isRecord, messageOf, toBinary, toBytes, within } from "../../src/base/index.ts";
import { NEEDS_ACCESS_KEY, type SettingsOf } from "../../src/config/index.ts";
import type { SigningKey } from "../../src/issue/index.ts";
import type { Fetch } from "../host/index.ts";
import { locateKey } from "./aws-endpoint.ts";

const MAX_TRIES = 4;
const FIRST_WAIT_MILLISECONDS = 100;
/** The part of `timeout_seconds` that a try gets. Later tries get more, in case KMS is slow and not silent. */
const SHARE_OF_TIMEOUT = { firstTry: 1 / 4, laterTries: 1 / 2 };
const SCHEMES = { ECDSA: "ECDSA", "RSASSA-PKCS1-v1_5": "RSASSA_PKCS1_V1_5" };
const HEADERS = { "Content-Type": "application/x-amz-json-1.1", "X-Amz-Target": "TrentService.Sign" };
const STALE_CREDENTIALS = ["ExpiredTokenException", "UnrecognizedClientException", "InvalidClientTokenId"];

export interface AwsCredentials {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
}

export interface CredentialSource {
  get(): Promise<AwsCredentials>;
  /** Makes the next `get` look for new credentials. Credentials that the config gives have no such method. */
  discard?(): void;
}

/** How a host finds credentials for a key that has no access key in its config. */
export type CredentialChain = (region: string) => CredentialSource;

interface Refusal {
  readonly reason: string;
  readonly isTransient: boolean;
  readonly hasStaleCredentials?: boolean;
}

async function readReply(response: Response): Promise<Uint8Array | Refusal> {
  // A body that is cut off rejects, as a lost connection does. A body that is not JSON is only a reply with no signature.
  const body: unknown = await response.json().catch((error: unknown) => {
    if (!(error instanceof SyntaxError)) throw error;
  });
  const { Signature, __type = "", message, Message } = isRecord(body) ? body : ({} as Record<string, unknown>);
  const signature = response.ok && typeof Signature === "string" && fromBase64(Signature);
  if (signature) return toBytes(signature);
  const type = String(__type).replace(/^.*#/, "");
  return {
    reason: `KMS answered ${response.status} ${type || "with no signature"} ${message ?? Message ?? ""}`.trim(),
    // KMS throttles with a 400.
    isTransient: type === "ThrottlingException" || response.status === 429 || response.status >= 500,
    hasStaleCredentials: STALE_CREDENTIALS.includes(type),
  };
}

function configuredCredentials(settings: SettingsOf<"aws_kms">): CredentialSource | undefined {
  const { access_key_id, secret_access_key, session_token } = settings;
  if (!access_key_id || !secret_access_key) return undefined;
  const credentials = {
    accessKeyId: access_key_id.trim(),
    secretAccessKey: secret_access_key.trim(),
    ...(session_token && { sessionToken: session_token.trim() }),
  };
  return { get: async () => credentials };
}

/** KMS may quote the request that it refuses. */
function withoutCredentials(text: string, { accessKeyId, secretAccessKey, sessionToken }: AwsCredentials): string {
  const named = { session_token: sessionToken, secret_access_key: secretAccessKey, access_key_id: accessKeyId };
  return Object.entries(named).reduce(
    (rest, [name, value]) => (value ? rest.replaceAll(value, `[${name}]`) : rest),
    text,
  );
}

export function openKmsKey(settings: SettingsOf<"aws_kms">, fetch: Fetch, chain?: CredentialChain): SigningKey {
  const { region, endpoint } = locateKey(settings);
  const source = configuredCredentials(settings) ?? chain?.(region);
  if (!source) throw new Error(NEEDS_ACCESS_KEY);
  // Deriving a signing key takes four HMACs, so the keys are kept for as long as their credentials are.
  const clients = new WeakMap<AwsCredentials, AwsClient>();

  async function send(body: string, credentials: AwsCredentials, signal: AbortSignal): Promise<Uint8Array | Refusal> {
    const client = clients.get(credentials) ?? new AwsClient({ ...credentials, service: "kms", region });
    clients.set(credentials, client);
    // A redirect would carry the session token elsewhere.
    const request = await client.sign(endpoint, { method: "POST", headers: HEADERS, body, redirect: "manual" });
    return await readReply(await fetch(request, { signal }));
  }

  const attempt = async (body: string, seconds: number, overall: AbortSignal): Promise<Uint8Array | Refusal> => {
    const limited = <Result>(work: Promise<Result>): Promise<Result> =>
      within(seconds * 1000, work, `there was no answer within ${seconds} s`);
    let credentials: AwsCredentials;
    try {
      credentials = await limited(source.get());
    } catch (error) {
      const reason = `there is no access_key_id, and AWS's credential chain gave no credentials: ${messageOf(error)}`;
      // A slow lookup goes on, and the next try waits for it again. A lookup that outlasts every try may never end.
      if (overall.aborted) source.discard?.();
      return { reason, isTransient: !(error instanceof Error) };
    }
    const thisTry = new AbortController();
    const signal = AbortSignal.any([overall, thisTry.signal]);
    const reply = await limited(send(body, credentials, signal)).catch((error: Error): Refusal => {
      thisTry.abort();
      return {
        reason: `KMS could not be reached at ${endpoint}: ${messageOf(error.cause ?? error)}`,
        isTransient: true,
      };
    });
    if (reply instanceof Uint8Array) return reply;
    const canRefresh = reply.hasStaleCredentials === true && source.discard !== undefined;
    if (canRefresh) source.discard?.();
    return { reason: withoutCredentials(reply.reason, credentials), isTransient: reply.isTransient || canRefresh };
  };

  return {
    async sign(data, { name, hash }, signal) {
      if (name === "Ed25519" || !hash) throw new Error("aws_kms takes an EC or RSA key, and the CA's is Ed25519");
      const body = JSON.stringify({
        KeyId: settings.key_id,
        Message: btoa(toBinary(new Uint8Array(await crypto.subtle.digest(hash, data as BufferSource)))),
        MessageType: "DIGEST",
        SigningAlgorithm: `${SCHEMES[name]}_${hash.replace("-", "_")}`,
      });
      for (let tries = 1; ; tries++) {
        const share = tries === 1 ? SHARE_OF_TIMEOUT.firstTry : SHARE_OF_TIMEOUT.laterTries;
        const reply = await attempt(body, settings.timeout_seconds * share, signal);
        if (reply instanceof Uint8Array) return reply;
        if (!reply.isTransient || tries === MAX_TRIES || signal.aborted) throw new Error(reply.reason);
        const wait = FIRST_WAIT_MILLISECONDS * 2 ** (tries - 1) * (0.5 + Math.random());
        await new Promise((resolve) => setTimeout(resolve, wait));
      }
    },
  };
}
