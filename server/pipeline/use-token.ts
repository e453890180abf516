// From an enrolment token and a CSR to one certificate.

import { cryptoProviderOf, toHex } from "../../src/base/index.ts";
import { mayMakeTokens } from "../../src/config/index.ts";
import { InputError, readCsr, signatureFault } from "../../src/csr/index.ts";
import { decodeToken, policyForToken, tokenIdOf } from "../../src/delegation/index.ts";
import type { Report } from "../../src/validator-api/index.ts";
import { readPemCertificate } from "../../src/x509/index.ts";
import { type Identity, recallCaller } from "../auth/index.ts";
import type { Ledger, StoredToken } from "../ledger/index.ts";
import type { DelegatedRequest } from "./delegation.ts";
import { DelegationEnded, issue } from "./issue.ts";
import { secretTagOf } from "./make-token.ts";
import { findCertificate } from "./recorded.ts";

const NEXT_STEP = "Ask for a new token, which `kedge token` makes";

async function makerOf(request: DelegatedRequest, token: string, stored: StoredToken): Promise<Identity> {
  const { authority } = request;
  const ended = (why: string): Error =>
    request.refusal("token_ended", `The token has ended, because ${why}. ${NEXT_STEP}`, stored.caller);
  const maker = await recallCaller(authority.methods, stored);
  if (typeof maker === "string") throw ended(maker);
  if (stored.secret_tag !== (maker.holder ? await secretTagOf(token, maker.holder) : null))
    throw ended(`the secret of "${stored.caller}", who made it, has changed`);
  if (!mayMakeTokens(authority, maker.caller))
    throw ended(`"${stored.caller}", who made it, is no longer in enrolment_tokens.groups`);
  return maker;
}

/** A host whose reply was lost asks again with the same key. It gets the same certificate, so nothing new is signed. */
async function sameCertificate(
  request: DelegatedRequest,
  { serial, caller }: StoredToken,
  input: Uint8Array | string,
): Promise<string> {
  const recorded = await findCertificate(request.authority, serial as string);
  const key = await provenKeyOf(input);
  const used = (more: string): Error => request.refusal("token_used", `The token has been used${more}`, caller);
  if (!recorded) throw used(`. ${NEXT_STEP}`);
  const when = `, at ${new Date(recorded.issuedAt).toISOString()}, for the certificate ${serial}`;
  if (key !== toHex(readPemCertificate(recorded.pem).key.description.der))
    throw used(`${when}. If that was not you, have that certificate revoked. ${NEXT_STEP}`);
  if (recorded.revokedAt !== undefined) throw used(`${when}, which is revoked. ${NEXT_STEP}`);
  if (recorded.expiresAt < Date.now()) throw used(`${when}, which has expired. ${NEXT_STEP}`);
  return await request.withChain(recorded);
}

/** The CSR's public key, if the CSR can be read and is signed by that key. */
async function provenKeyOf(input: Uint8Array | string): Promise<string | undefined> {
  try {
    const parsed = readCsr(input);
    return (await signatureFault(parsed, cryptoProviderOf(undefined))) ? undefined : toHex(parsed.csr.publicKey.der);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return undefined;
  }
}

/** Resolves to the certificate and its chain as PEM, or to the report that refuses the CSR. Throws an HttpError. */
export async function useToken(
  request: DelegatedRequest,
  token: string,
  csr: Uint8Array | string,
): Promise<string | Report> {
  const { authority, exchange } = request;
  const [contents, id] = [await decodeToken(token), await tokenIdOf(token)];
  if (!contents)
    throw request.wrongGuess("token_garbled", "The token is cut off or garbled. Copy the whole token again", id);
  const find = async (): Promise<StoredToken> => {
    const stored = await (authority.ledger as Ledger).tokens(authority.names).find(id);
    if (!stored)
      throw request.wrongGuess("token_unknown", `This authority has no record of the token. ${NEXT_STEP}`, id);
    return stored;
  };
  const answerIfUnusable = (stored: StoredToken): Promise<string> | undefined => {
    if (stored.status === "used") return sameCertificate(request, stored, csr);
    if (stored.status === "cancelled")
      throw request.refusal("token_cancelled", `The token was cancelled. ${NEXT_STEP}`, stored.caller);
    if (stored.expires_at > Date.now()) return undefined;
    const message = `The token expired at ${new Date(stored.expires_at).toISOString()}. ${NEXT_STEP}`;
    throw request.refusal("token_expired", message, stored.caller);
  };
  const stored = await find();
  const earlier = await answerIfUnusable(stored);
  if (earlier) return earlier;
  const maker = await makerOf(request, token, stored);
  const limited = { ...authority, policy: policyForToken(authority.policy, contents) };
  try {
    const { certificate, report } = await issue(limited, maker, exchange.connection, {
      csr,
      protocol: "token",
      tokenId: id,
    });
    return certificate ? certificate.pem + certificate.chain : report;
  } catch (error) {
    const answer = error instanceof DelegationEnded && (await answerIfUnusable(await find()));
    if (!answer) throw error;
    return answer;
  }
}
