import type { Csr } from "../csr/index.ts";
import { ExtensionOid, nameOf } from "../x509/index.ts";
import type { Finding } from "./report.ts";

export function aboutExtension(oid: string, code: string, problem: string, fix: string): Finding {
  const value = nameOf(ExtensionOid, oid);
  return { code, field: "extensions", value, message: `The extension ${value} ${problem}`, fix };
}

export function repeatedExtensions({ extensions }: Csr): Finding[] {
  if (new Set(extensions.map(({ oid }) => oid)).size === extensions.length) return [];
  const seen = new Set<string>();
  const repeated = new Set<string>();
  for (const { oid } of extensions) (seen.has(oid) ? repeated : seen).add(oid);
  return [...repeated].map((oid) =>
    aboutExtension(oid, "duplicate_extension", "is a duplicate (RFC 5280 section 4.2)", "Request it once"),
  );
}
