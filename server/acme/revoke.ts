// revokeCert (RFC 8555 section 7.6), by an account of the certificate's user or by the certificate's key.

import { DerError } from "../../src/asn1/index.ts";
import { listOf, toBinary } from "../../src/base/index.ts";
import { isAdmin } from "../../src/config/index.ts";
import { REVOCATION_REASONS, type RevocationReason } from "../../src/issue/index.ts";
import { type Certificate, readCertificate, readPemBlocks, serialOf } from "../../src/x509/index.ts";
import { TEXT } from "../http/index.ts";
import { assertRevocationOn, findCertificate, revoke } from "../pipeline/index.ts";
import type { AcmeContext } from "./context.ts";
import { decodeMember, type Json, keyIdOf, payloadOf, signerOf } from "./jws.ts";
import { asAccountPost, type Post, readPost, spendNonce } from "./post.ts";
import { AcmeProblem, malformed, unauthorized } from "./problem.ts";

// The ledger and the audit log show this in place of a user, if the certificate's own key signed the request.
const KEY_HOLDER = { by: "(holder of the key)", method: "certificate_key" };

function reasonIn({ reason }: Json): RevocationReason {
  const known = Object.entries(REVOCATION_REASONS);
  const [name] = known.find(([, code]) => code === (reason ?? 0)) ?? [];
  if (name) return name as RevocationReason;
  throw new AcmeProblem(
    400,
    "badRevocationReason",
    `The reason must be ${listOf(
      known.map(([each, code]) => `${code} (${each})`),
      "or",
      known.length,
    )}`,
  );
}

function certificateIn(payload: Json): Certificate {
  try {
    return readCertificate(toBinary(decodeMember(payload, "certificate")));
  } catch (error) {
    throw error instanceof DerError ? malformed(`The certificate cannot be read: ${error.message}`) : error;
  }
}

/** The whole certificate is compared, since anyone can make a certificate with another's serial and a key of their own. */
async function issued(
  context: AcmeContext,
  payload: Json,
): Promise<{ certificate: Certificate; serial: string; caller: string }> {
  const certificate = certificateIn(payload);
  const serial = serialOf(certificate);
  const row = await findCertificate(context.authority, serial);
  if (!row || readPemBlocks(row.pem)[0]?.der !== certificate.der)
    throw malformed("This authority has no such certificate on record", 404);
  return { certificate, serial, caller: row.caller };
}

interface Authorized {
  readonly payload: Json;
  readonly serial: string;
  readonly by: string;
  readonly method: string;
  /** Anyone can get a copy of a CSR signed. So only an admin, or the key itself, reports a compromise for everyone. */
  readonly onlyFor: string | undefined;
}

async function byAccount(context: AcmeContext, post: Post): Promise<Authorized> {
  const { identity, payload = {} } = await asAccountPost(context, post);
  const { serial, caller } = await issued(context, payload);
  if (caller !== identity.caller.username) throw unauthorized("The certificate was issued to another user");
  return {
    payload,
    serial,
    by: caller,
    method: identity.method,
    onlyFor: isAdmin(context.authority, identity.caller) ? undefined : caller,
  };
}

async function byKey(context: AcmeContext, post: Post): Promise<Authorized> {
  const key = await signerOf(post.jws);
  const payload = payloadOf(post.jws) ?? {};
  const { certificate, serial } = await issued(context, payload);
  if (key.id !== (await keyIdOf(certificate.key)))
    throw context.reject(unauthorized("The JWS is signed by neither an account nor the certificate's key"));
  await spendNonce(context, post);
  return { payload, serial, ...KEY_HOLDER, onlyFor: undefined };
}

export async function revokeCertificate(context: AcmeContext): Promise<Response> {
  const { exchange, service, authority } = context;
  const post = await readPost(context, "either");
  assertRevocationOn(service);
  const { payload, serial, ...authorized } = await ("jwk" in post.jws.header ? byKey : byAccount)(context, post);
  const target = { authorities: authority.names, serial, name: undefined, caller: undefined };
  const { revoked } = await revoke(exchange, service, authority, target, {
    ...authorized,
    protocol: "acme",
    reason: reasonIn(payload),
    isDryRun: false,
  });
  if (revoked === 0) throw new AcmeProblem(400, "alreadyRevoked", "The certificate is revoked already");
  return exchange.reply(200, TEXT, null);
}
