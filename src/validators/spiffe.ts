// What the SPIFFE standards (SPIFFE-ID and X509-SVID) require of a certificate that has a spiffe: URI.
import { aboutName, type Finding, findingsOf, type RequestedName } from "../validator-api/index.ts";

const SPIFFE_ID = /^spiffe:\/\/(?=[^/]{1,255}(?:\/|$))[a-z0-9_-]+(?:\.[a-z0-9_-]+)*((?:\/(?!\.\.?(?:\/|$))[\w.-]+)*)$/;
const MAX_ID_LENGTH = 2048;

function idFinding(name: RequestedName, isCa: boolean): Finding | undefined {
  const path = name.value.length <= MAX_ID_LENGTH ? SPIFFE_ID.exec(name.value)?.[1] : undefined;
  if (path === undefined) {
    const fix =
      "Use a lower-case trust domain with no port, and path segments of letters, digits, dots, dashes and underscores";
    return aboutName(name, "bad_spiffe_id", "is not a well-formed SPIFFE ID (SPIFFE-ID section 2)", fix);
  }
  if (isCa === (path === "")) return undefined;
  return isCa
    ? aboutName(name, "bad_spiffe_id", "has a path, which a CA's ID may not (X509-SVID section 3.2)", "Remove the path")
    : aboutName(name, "bad_spiffe_id", "has no path, which a workload's ID must (X509-SVID section 3.1)", "Add one");
}

export function spiffeFindings(names: readonly RequestedName[], isCa: boolean): Finding[] {
  const uris = names.filter(({ type }) => type === "uri");
  const ids = uris.filter(({ value }) => /^spiffe:/i.test(value));
  if (ids.length === 0) return [];
  const problem = "is a further URI SAN beside a SPIFFE ID, which must be the only one (X509-SVID section 2)";
  return findingsOf(ids, (id) => idFinding(id, isCa)).concat(
    uris.filter((uri) => uri !== ids[0]).map((uri) => aboutName(uri, "several_uris", problem, "Remove it")),
  );
}
