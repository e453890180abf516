import { encode, encodeOid, readDer, sequence, Tag } from "../asn1/index.ts";
import type { Binary } from "../base/index.ts";
import type { Csr, ParsedCsr } from "../csr/index.ts";
import type { Issuer } from "../validator-api/index.ts";
import { AttributeOid } from "../x509/index.ts";
import type { Draft } from "./draft.ts";
import { encodeExtensions } from "./extensions.ts";

export interface PlanTerms {
  /** The CA that the CSR was checked against. A signer for any other CA first checks its own constraints. */
  readonly issuer: Issuer | undefined;
  /** The authority's validity, which overrides the signer's own. */
  readonly authorityHours: number | undefined;
  readonly requestedHours: number | undefined;
}

export interface PlanContents extends PlanTerms {
  readonly subjectAndKey: Binary;
  /** The length of the public key's bits, which are the last bytes of `subjectAndKey`. */
  readonly keyLength: number;
  readonly extensions: Binary;
  readonly extKeyUsage: readonly string[];
  readonly csr: Csr;
}

const APPROVAL: unique symbol = Symbol("approval");

/**
 * A plan proves that a CSR passed its check, and holds everything that may be signed for that CSR. Code outside the
 * engine cannot create, read or change a plan.
 */
export class CertificatePlan {
  readonly #contents: PlanContents;

  constructor(approval: typeof APPROVAL, contents: PlanContents) {
    if (approval !== APPROVAL) throw new TypeError("Only a passing check makes a certificate plan");
    this.#contents = contents;
  }

  static open(approval: typeof APPROVAL, plan: unknown): PlanContents {
    if (approval === APPROVAL && typeof plan === "object" && plan !== null && #contents in plan) return plan.#contents;
    throw new TypeError("The signer takes only the plan of a passing check");
  }
}

/** Appends the CN that a fixup added as the subject's last RDN. That CN is a DNS SAN, and so is ASCII. */
function withAddedCommonName(subjectAndKey: Binary, { subject }: Csr): Binary {
  const last = subject.at(-1);
  if (!last?.added) return subjectAndKey;
  const name = readDer(subjectAndKey).take(Tag.sequence, "the subject");
  const rdn = encode(Tag.set, sequence(encodeOid(AttributeOid.CN) + encode(Tag.utf8String, last.value)));
  return sequence(name.content + rdn) + subjectAndKey.slice(name.end);
}

export function planContents(
  { subjectAndKey, key }: ParsedCsr,
  csr: Csr,
  draft: Draft,
  terms: PlanTerms,
): PlanContents {
  return {
    subjectAndKey: withAddedCommonName(subjectAndKey, csr),
    keyLength: key.bytes.length,
    extensions: encodeExtensions(csr, draft),
    extKeyUsage: [...draft.extKeyUsage],
    csr,
    ...terms,
  };
}

export function approve(contents: PlanContents): CertificatePlan {
  return new CertificatePlan(APPROVAL, contents);
}

export function openPlan(plan: CertificatePlan): PlanContents {
  return CertificatePlan.open(APPROVAL, plan);
}
