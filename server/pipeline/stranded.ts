// Live certificates that the config has lost track of, because an authority or a CA was renamed, replaced or removed.

import { shorten } from "../../src/base/index.ts";
import { type Config, findByAnyName } from "../../src/config/index.ts";
import type { Issuance } from "../ledger/index.ts";

const ROTATE = "To change a CA's key, use `kedge ca rotate`, which keeps the old CA's CRL";

/** `caIds` has the `issuerId` of each CA by its name. It may lack a CA whose certificate is not available. */
function problemOf(
  config: Config,
  caIds: ReadonlyMap<string, string>,
  { authority, issuer, crlName }: Issuance,
): string[] {
  const problems: string[] = [];
  if (!findByAnyName(config.authorities, authority))
    problems.push(
      `were issued by the authority "${shorten(authority)}", which the config no longer has, so they cannot be searched or revoked. If it was renamed, add that name to its former_names`,
    );
  if (issuer === undefined || crlName === "") return problems;
  const withCrl = [...config.cas.values()].filter(({ crl }) => crl);
  const mayBeIssuer = withCrl.filter(({ name }) => (caIds.get(name) ?? issuer) === issuer);
  const atItsUrl = crlName === undefined ? undefined : findByAnyName(config.cas, crlName);
  // An older row does not say whether its CA served a CRL, or under which name.
  const isServed =
    crlName === undefined ? withCrl.length === 0 || mayBeIssuer.length > 0 : atItsUrl && mayBeIssuer.includes(atItsUrl);
  if (isServed) return problems;
  const url = crlName === undefined ? "" : ` at /v1/crl/${shorten(crlName)}`;
  const renamed = mayBeIssuer.find(({ name }) => caIds.has(name));
  const fix =
    renamed && !atItsUrl
      ? `Add "${shorten(crlName as string)}" to signing_ca.${renamed.name}.former_names`
      : `Put the CA that signed them back under signing_ca, by the name that it had and with "crl". ${ROTATE}`;
  return [...problems, `have no CRL${url} any more, so clients cannot check them. ${fix}`];
}

export function strandedWarnings(
  config: Config,
  caIds: ReadonlyMap<string, string>,
  issuances: readonly Issuance[],
): string[] {
  const liveUntil = new Map<string, number>();
  for (const issuance of issuances)
    for (const problem of problemOf(config, caIds, issuance))
      liveUntil.set(problem, Math.max(issuance.expiresAt, liveUntil.get(problem) ?? 0));
  return [...liveUntil].map(
    ([problem, until]) => `Certificates that are live until ${new Date(until).toISOString().slice(0, 16)}Z ${problem}`,
  );
}
