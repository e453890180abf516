import type { Csr } from "../../src/csr/index.ts";
import { formatAddress, normalizeHost, parseAddress, toAsciiHost } from "../../src/names/index.ts";

/** The one spelling under which a name is indexed and looked up. */
export function searchKey(name: string): string {
  const address = parseAddress(name);
  return address ? formatAddress(address) : normalizeHost(toAsciiHost(name) ?? name);
}

/** The one spelling under which a serial is stored and looked up. OpenSSL and browsers print serials in other ways. */
export function serialKey(serial: string): string {
  return serial
    .toLowerCase()
    .replace(/^0x|[:\s]/g, "")
    .replace(/^0+(?=.)/, "");
}

export function namesOf(csr: Pick<Csr, "commonNames" | "san"> | undefined): string[] {
  const names = new Set<string>();
  for (const name of csr?.commonNames ?? []) names.add(searchKey(name));
  // The parser has already put DNS names and addresses into this form.
  for (const { type, value } of csr?.san ?? []) names.add(type === "dns" || type === "ip" ? value : searchKey(value));
  return [...names];
}
