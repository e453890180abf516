// A token or a renewal applies its caller's whole policy, and one further check. Both must pass for there to be a plan.

import { readDer } from "../asn1/index.ts";
import { listOf, shorten, toBinary } from "../base/index.ts";
import type { Csr } from "../csr/index.ts";
import type { Draft } from "../issue/index.ts";
import { type CheckOptions, CompiledPolicy, type StepContext } from "../policy/index.ts";
import { type Finding, findingsOf, type Issuer, resultOf, type ValidatorResult } from "../validator-api/index.ts";
import {
  type AlternativeName,
  type Certificate,
  ExtensionOid,
  ExtKeyUsageOid,
  encodeName,
  formatName,
  nameOf,
  readAlternativeName,
  type SubjectAttribute,
  type TypedName,
} from "../x509/index.ts";
import type { TokenContents } from "./token.ts";

interface Limit {
  /** The name under which the report shows the further check. */
  readonly name: string;
  check(csr: Csr, draft: Draft): Finding[];
  /** May leave out usages, and must add nothing. */
  narrow?(csr: Csr, draft: Draft): Draft;
}

class LimitedPolicy extends CompiledPolicy {
  readonly #limit: Limit;

  constructor({ parts }: CompiledPolicy, limit: Limit) {
    super(parts);
    this.#limit = limit;
  }

  override draft(csr: Csr, issuer: Issuer | undefined): Draft {
    const draft = super.draft(csr, issuer);
    return this.#limit.narrow?.(csr, draft) ?? draft;
  }

  override async validate(
    csr: Csr,
    options: CheckOptions & StepContext,
    draft: Draft = this.draft(csr, options.issuer),
  ): Promise<ValidatorResult[]> {
    const limited = resultOf(this.#limit.name, this.#limit.check(csr, draft));
    return [...(await super.validate(csr, options, draft)), limited];
  }
}

function keyOf({ type, value, encoded }: AlternativeName): string {
  return type === "dns" ? `dns:${value}` : encoded;
}

function readTyped(name: TypedName): AlternativeName {
  return readAlternativeName(readDer(encodeName(name)).any("a SAN"));
}

/** A SAN that a fixup copied from the CN is not counted as another name, since the CN is compared too. */
function sanFindings(csr: Csr, granted: readonly AlternativeName[], owner: string): Finding[] {
  const [allowed, held] = [new Set(granted.map(keyOf)), new Set(csr.san.map(keyOf))];
  const fix = `The CSR must have the SANs of ${owner}, and no others`;
  const extra = csr.san.flatMap((name, index) => {
    if (name.added || allowed.has(keyOf(name))) return [];
    const message = `${shorten(name.value)} is not a SAN of ${owner}`;
    return { code: "name_not_granted", field: `san[${index}]`, value: name.value, message, fix };
  });
  const missing = granted.filter((name) => !held.has(keyOf(name))).map(({ value }) => shorten(value));
  return missing.length > 0
    ? [...extra, { code: "name_missing", message: `The CSR lacks ${listOf(missing, "and", 20)}`, fix }]
    : extra;
}

function attributeFinding({ type, value }: SubjectAttribute, problem: string): Finding {
  const shown = `${type}=${shorten(value)}`;
  return {
    code: "name_not_granted",
    field: `subject.${type}`,
    value,
    message: `${shown} ${problem}`,
    fix: `Remove ${shown}`,
  };
}

const NAMING_ATTRIBUTES: Readonly<Record<string, readonly TypedName["type"][]>> = {
  CN: ["dns", "ip", "email", "uri"],
  emailAddress: ["email"],
};

function isAmong(san: readonly TypedName[], { type, value }: SubjectAttribute): boolean {
  return san.some(
    (name) =>
      NAMING_ATTRIBUTES[type]?.includes(name.type) &&
      (name.value === value || (name.type === "dns" && readTyped(name).value === value)),
  );
}

/** Refuses a CN or an emailAddress that is not one of the SANs, because some clients take those as names. */
export function subjectFindings(subject: readonly SubjectAttribute[], san: readonly TypedName[]): Finding[] {
  return subject
    .filter((attribute) => Object.hasOwn(NAMING_ATTRIBUTES, attribute.type) && !isAmong(san, attribute))
    .map((attribute) => attributeFinding(attribute, "is not one of the token's names"));
}

function caFindings(csr: Csr, isCa: boolean, message: string): Finding[] {
  return csr.isCa && !isCa
    ? [{ code: "ca_not_allowed", field: "basicConstraints", message, fix: "Remove CA:TRUE" }]
    : [];
}

/** Servers take attributes such as O and UID as identities too, so the subject may have only what the token has. */
export function policyForToken(policy: CompiledPolicy, { san, subject }: TokenContents): CompiledPolicy {
  const isGranted = (attribute: SubjectAttribute): boolean =>
    isAmong(san, attribute) || subject.some(({ type, value }) => type === attribute.type && value === attribute.value);
  return new LimitedPolicy(policy, {
    name: "enrolment_token",
    check: (csr) => [
      ...sanFindings(csr, san.map(readTyped), "the token"),
      ...csr.subject.filter((each) => !isGranted(each)).map((each) => attributeFinding(each, "is not in the token")),
      ...caFindings(csr, false, "A token gives no CA certificate"),
    ],
  });
}

/** A CN that a fixup took from a SAN does not make the subject another subject. */
function changedSubjectFindings({ subject }: Csr, present: Certificate): Finding[] {
  const asRequested = formatName(subject.filter((attribute) => !attribute.added));
  if ([formatName(subject), asRequested].includes(present.subject)) return [];
  return [
    {
      code: "subject_changed",
      field: "subject",
      value: asRequested,
      message: `The subject differs from the present certificate's, which is "${shorten(present.subject, 200)}"`,
      fix: "Use the same subject",
    },
  ];
}

function widerUsageFindings(draft: Draft, present: Certificate): Finding[] {
  return (["keyUsage", "extKeyUsage"] as const).flatMap((field) =>
    findingsOf<string>(draft[field], (usage) => {
      if ((present[field] as readonly string[]).includes(usage)) return undefined;
      const value = nameOf(ExtKeyUsageOid, usage);
      const message = `The present certificate does not have the usage ${value}`;
      return { code: "usage_widened", field, value, message, fix: `Remove ${value}` };
    }),
  );
}

/** An extension may grant or may restrict, so whatever the CA copies must stay exactly as it is. */
function changedExtensionFindings(copiedOids: readonly string[], draft: Draft, present: Certificate): Finding[] {
  return findingsOf(copiedOids, (oid) => {
    const wanted = draft.copied.find((extension) => extension.oid === oid);
    const held = present.extensions.find((extension) => extension.oid === oid);
    if ((wanted && toBinary(wanted.value)) === held?.wrapper.content && wanted?.critical === held?.critical)
      return undefined;
    const value = nameOf(ExtensionOid, oid);
    const message = `The extension ${value} is not as in the present certificate`;
    return { code: "extension_changed", field: "extensions", value, message, fix: "Request it as it is there" };
  });
}

/** A CSR that requests no usages gets those of today's defaults that the present certificate has too. */
export function policyForRenewal(policy: CompiledPolicy, present: Certificate): CompiledPolicy {
  const kept = <Usage>(requested: readonly Usage[], granted: readonly Usage[], held: readonly Usage[]) =>
    requested.length > 0 ? granted : granted.filter((usage) => held.includes(usage));
  return new LimitedPolicy(policy, {
    name: "renewal",
    narrow: (csr, draft) => ({
      ...draft,
      keyUsage: kept(csr.keyUsage, draft.keyUsage, present.keyUsage),
      extKeyUsage: kept(csr.extKeyUsage, draft.extKeyUsage, present.extKeyUsage),
    }),
    check: (csr, draft) => [
      ...changedSubjectFindings(csr, present),
      ...sanFindings(csr, present.san, "the present certificate"),
      ...widerUsageFindings(draft, present),
      ...caFindings(csr, present.isCa, "The present certificate is not a CA's"),
      ...changedExtensionFindings(policy.parts.copyExtensions, draft, present),
    ],
  });
}
