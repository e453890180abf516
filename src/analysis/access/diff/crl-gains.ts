// Gains in where clients find a CRL, in how long they may keep it, and in which CAs' certificates it can list.

import { countOf, listOf, toHex } from "../../../base/index.ts";
import { type Authority, allNames, type Config, findByAnyName, isRetired } from "../../../config/index.ts";
import type { AnalysisInput } from "../model/index.ts";
import type { Gain } from "./gains.ts";
import type { AuthorityInConfig } from "./other-rights.ts";

type Ca = Authority["ca"];
type SurveyedAuthority = AnalysisInput & AuthorityInConfig;

/** Returns the server's URL if the CA's `crl.url` is that CA's own route there. */
function crlServerOf({ name, crl }: Ca): string | undefined {
  const route = `/v1/crl/${encodeURIComponent(name)}`;
  return crl?.url?.endsWith(route) ? crl.url.slice(0, -route.length) : undefined;
}

/** After a rotation, a CA with another key signs, and clients ask the same server for that CA's own CRL. */
function isRotation(before: SurveyedAuthority, after: SurveyedAuthority): boolean {
  const server = crlServerOf(before.authority.ca);
  if (!server || server !== crlServerOf(after.authority.ca)) return false;
  // The config after a rotation serves both CRLs. It is either of the two, since both directions are compared.
  const servesBoth = ({ config }: AnalysisInput): boolean =>
    [before, after].every(({ authority }) => findByAnyName(config.cas, authority.ca.name)?.crl);
  if (!servesBoth(before) && !servesBoth(after)) return false;
  const [earlier, later] = [before, after].map(({ chains, authority }) => chains.get(authority.ca.name)?.[0]);
  if (earlier && later) return toHex(earlier.key.bytes) !== toHex(later.key.bytes);
  // Another certificate that cannot be read is already undecided, as a change of CA.
  const sourceOf = ({ authority: { ca } }: AuthorityInConfig): string => JSON.stringify([ca.cert, ca.cert_path]);
  return sourceOf(before) !== sourceOf(after);
}

function urlGain(before: SurveyedAuthority, after: SurveyedAuthority): Gain | undefined {
  const [earlier, later] = [before.authority.ca.crl, after.authority.ca.crl];
  if (!earlier?.url || !later || earlier.url === later.url || isRotation(before, after)) return undefined;
  const what = later.url
    ? `certificates that send clients to ${later.url} for their CRL`
    : "certificates that do not name their CRL";
  return { right: "revoke", what };
}

function validityGain(before: Ca | undefined, { crl }: Ca, which: string): Gain | undefined {
  if (!before?.crl || !crl || crl.valid_hours <= before.crl.valid_hours) return undefined;
  return {
    right: "revoke",
    what: `${which} that clients may keep for ${countOf(crl.valid_hours, "hour")}, and so miss a revocation`,
  };
}

/** The ledger knows a certificate's CA by name, so the certificate can be revoked while a CRL is served under that name. */
function servedNamesGain(before: Config, names: readonly string[]): Gain | undefined {
  const added = names.filter((name) => !findByAnyName(before.cas, name)?.crl);
  if (added.length === 0) return undefined;
  return { right: "revoke", what: `revoking the certificates of the CA that was named ${listOf(added, "or")}` };
}

/** Any authority may have certificates from a retired CA, so those CAs count beside the authority's own. */
export function crlGains(before: SurveyedAuthority, after: SurveyedAuthority): Gain[] {
  const { ca: own } = after.authority;
  const retired = [...after.config.cas.values()].filter((ca) => ca.crl && isRetired(after.config, ca));
  return [
    urlGain(before, after),
    validityGain(before.authority.ca, own, "a CRL"),
    ...retired.flatMap((ca) =>
      allNames(ca).map((name) =>
        validityGain(findByAnyName(before.config.cas, name), ca, `a CRL of the retired CA ${ca.name}`),
      ),
    ),
    servedNamesGain(before.config, [...(own.crl ? own.formerNames : []), ...retired.flatMap(allNames)]),
  ].filter((gain) => gain !== undefined);
}
