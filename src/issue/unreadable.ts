// Finds URIs and OIDs that make Go's X.509 parser refuse the whole certificate, even if the policy allows them.

import { shorten } from "../base/index.ts";
import type { Csr } from "../csr/index.ts";
import { parseAddress } from "../names/index.ts";
import { aboutName, alternativeNamesOf, type Finding, findingsOf } from "../validator-api/index.ts";

const URI_PARTS = /^([a-z][a-z0-9+.-]*:)?(?:\/\/([^/?#]*))?([^?#]*)(?:\?[^#]*)?(.*)$/is;
const USER = /^[\w.~!$&'()*+,;=:@%-]*$/;
const LABELS = /^(?:[\w~!$&'()*+,;=-]+(?:\.[\w~!$&'()*+,;=-]+)*)?$/;
const BAD_ESCAPE = /%(?![0-9a-f]{2})/i;
const MAX_ARC = 2 ** 31 - 1;

function isReadableUri(uri: string): boolean {
  const [, scheme, authority, path = "", fragment = ""] = URI_PARTS.exec(uri) ?? [];
  // Go does not parse what follows the scheme of an opaque URI, such as a URN.
  if (scheme && authority === undefined && !path.startsWith("/")) return !BAD_ESCAPE.test(fragment);
  if (BAD_ESCAPE.test(`${authority} ${path} ${fragment}`) || /^[^/]*:/.test(path)) return false;
  if (authority === undefined) return true;
  const at = authority.lastIndexOf("@");
  const host = authority.slice(at + 1).replace(/:\d*$/, "");
  const isAddress = /^\[.*:.*\]$/.test(host) && parseAddress(host.slice(1, -1)) !== undefined;
  return USER.test(authority.slice(0, at + 1)) && (isAddress || LABELS.test(host));
}

function oidFinding(field: string, oid: string): Finding | undefined {
  if (!/\d{10}/.test(oid) || oid.split(".").every((arc) => Number(arc) <= MAX_ARC)) return undefined;
  const message = `The OID ${shorten(oid)} has a number of over 31 bits, so Go cannot parse the certificate`;
  return { code: "unreadable_oid", field, value: oid, message, fix: "Remove it" };
}

export function unreadableFindings(csr: Csr): Finding[] {
  const problem = "is a malformed URI, so Go cannot parse the certificate";
  const uris = csr.san.some(({ type }) => type === "uri") ? alternativeNamesOf(csr) : [];
  return findingsOf(uris, (name) =>
    name.type !== "uri" || isReadableUri(name.value)
      ? undefined
      : aboutName(
          name,
          "unreadable_uri",
          problem,
          "Use a form such as spiffe://example.com/path, with no dot after the host",
        ),
  ).concat(
    findingsOf(csr.subject, ({ type }) => oidFinding(`subject.${type}`, type)),
    findingsOf(csr.extKeyUsage, (oid) => oidFinding("extKeyUsage", oid)),
  );
}
