// Builds the rows of the table that compares a CSR with the certificate that it would get.

import { HOUR } from "../../src/base/index.ts";
import type { Csr } from "../../src/csr/index.ts";
import { failedFindings, placesOf, type Report } from "../../src/validator-api/index.ts";
import { ExtensionOid, ExtKeyUsageOid, nameOf } from "../../src/x509/index.ts";
import type { Checked } from "../state/use-check.ts";
import { showHours } from "./format.ts";

export interface Item {
  readonly text: string;
  readonly mark?: "refused" | "added" | "dropped" | undefined;
  /** A note that is shown in small print below the text. */
  readonly note?: string;
}

export interface Row {
  readonly label: string;
  readonly requested: readonly Item[];
  readonly issued: readonly Item[];
}

const NAME_LABELS: Readonly<Record<string, string>> = { dns: "DNS", ip: "IP", uri: "URI" };

function validity({ loaded: { published } }: Checked): Item {
  const hoursLeft = (Date.parse(published.issuer.not_after) - Date.now()) / HOUR;
  if (hoursLeft >= published.valid_hours) return { text: `${showHours(published.valid_hours)} from signing` };
  return { text: showHours(Math.max(0, hoursLeft)), note: "Shortened, because the CA expires then" };
}

export function comparisonRows(checked: Checked, csr: Csr, report: Report): Row[] {
  const { draft, fingerprint, loaded } = checked;
  const faults = placesOf(failedFindings(report.results));
  const item = (text: string, place: string): Item => ({ text, mark: faults.has(place) ? "refused" : undefined });
  const withFixups = (label: string, items: Item[], sources: readonly { added?: true }[]): Row => ({
    label,
    requested: items.filter((_, index) => !sources[index]?.added),
    issued: items.map((each, index) => (sources[index]?.added ? { ...each, mark: each.mark ?? "added" } : each)),
  });
  const usages = (label: string, field: string, requested: readonly string[], granted: readonly string[]): Row => {
    const items = requested.map((usage) => item(usage, `${field}=${usage}`));
    return {
      label,
      requested: items,
      issued:
        items.length > 0
          ? items.map((usage) => (granted.includes(usage.text) ? usage : { ...usage, mark: usage.mark ?? "dropped" }))
          : granted.map((text) => ({ text, mark: "added" })),
    };
  };
  const extKeyUsages = (oids: readonly string[]): string[] => oids.map((oid) => nameOf(ExtKeyUsageOid, oid));
  const extensions = (list: Csr["extensions"] = []): Item[] =>
    list.map(({ oid }) => item(nameOf(ExtensionOid, oid), `extensions=${nameOf(ExtensionOid, oid)}`));
  const names = csr.san.map(({ type, value }, index) =>
    item(`${NAME_LABELS[type] ?? type}: ${value}`, `san[${index}]`),
  );
  const [copied, dropped] = [extensions(draft?.copied), extensions(draft?.dropped)];
  const key = item(csr.publicKey.name, "publicKey");
  const caFlag = item("CA:TRUE", "basicConstraints");
  return [
    withFixups(
      "Subject",
      csr.subject.map(({ type, value }) => item(`${type}=${value}`, `subject.${type}=${value}`)),
      csr.subject,
    ),
    withFixups("Names", names, csr.san),
    { label: "Key", requested: [{ ...key, note: `SHA-256 fingerprint ${fingerprint}` }], issued: [key] },
    usages("Key usage", "keyUsage", csr.keyUsage, draft?.keyUsage ?? []),
    usages("Extended key usage", "extKeyUsage", extKeyUsages(csr.extKeyUsage), extKeyUsages(draft?.extKeyUsage ?? [])),
    {
      label: "Extensions",
      requested: [...(csr.isCa ? [caFlag] : []), ...copied, ...dropped],
      issued: [
        csr.isCa ? { ...caFlag, text: "CA:TRUE, path length 0" } : { text: "CA:FALSE", mark: "added" },
        { text: "Key identifiers", mark: "added" },
        ...copied,
        ...dropped.map((extension): Item => ({ ...extension, mark: extension.mark ?? "dropped" })),
      ],
    },
    {
      label: "Signed by",
      requested: [item(`Its own key, ${csr.signatureAlgorithm.name}`, "signature")],
      issued: [{ text: loaded.published.issuer.subject }],
    },
    { label: "Validity", requested: [{ text: "The CA decides" }], issued: [validity(checked)] },
  ];
}
