import { type Config, listedUsers, longestValidHours } from "../../config/index.ts";
import { type CaChain, caWarnings } from "../../issue/index.ts";
import type { Path } from "../../validator-api/index.ts";
import { breadthWarnings } from "./breadth.ts";
import { callerWarnings } from "./callers.ts";
import { deadEntryWarnings } from "./dead-entries.ts";
import { deprecationWarnings } from "./deprecated.ts";
import { overlapWarnings } from "./overlaps.ts";
import { unmeantEntryWarnings } from "./unmeant-entries.ts";
import { type LintWarning, warning } from "./warning.ts";

// Few clients check a CRL, so a certificate's lifetime is how long a stolen key stays good.
const LONG_LIFETIME_HOURS = 7 * 24;

function writtenInFile(path: Path): LintWarning {
  return warning("inline_secret", path, "is written in the file", 'Use {"env": "NAME"} or {"file": "PATH"}');
}

function crlUrlWarnings(ca: string, url: string): LintWarning[] {
  const about = (message: string, fix: string): LintWarning[] => [
    warning("crl_url", ["signing_ca", ca, "crl", "url"], message, fix),
  ];
  const route = `/v1/crl/${encodeURIComponent(ca)}`;
  if (url.includes("/v1/crl/") && !url.endsWith(route))
    return about("is not where Kedge serves this CA's CRL as DER", `End it in ${route}`);
  return url.startsWith("https:")
    ? about("is https, from which Windows fetches no CRL", "Use http: a CRL is signed")
    : [];
}

function settingWarnings({ file, authorities, cas }: Config): LintWarning[] {
  const warnings: LintWarning[] = [];
  const used = [...authorities.values()];
  const unused = (section: string, name: string): LintWarning =>
    warning("dead_entry", [section, name], "is used by no registration authority", "Remove it");
  for (const [name, method] of Object.entries(file.authentication)) {
    if (!used.some(({ methods }) => methods.some((method) => method.name === name)))
      warnings.push(unused("authentication", name));
    for (const { path, value, user } of method.secrets) {
      if (typeof value !== "string") continue;
      const fix = 'Use {"env": "NAME"} or {"file": "PATH"}, or the secret_hash that `kedge secret` makes';
      warnings.push(
        user === undefined
          ? writtenInFile(["authentication", name, ...path])
          : warning("inline_secret", ["authentication", name], `has the secret of "${user}" written in the file`, fix),
      );
    }
  }
  for (const [name, { key, crl }] of Object.entries(file.signing_ca)) {
    if (!cas.has(name)) warnings.push(unused("signing_ca", name));
    if (crl?.url) warnings.push(...crlUrlWarnings(name, crl.url));
    if (typeof key === "string") {
      warnings.push(
        warning(
          "inline_secret",
          ["signing_ca", name, "key"],
          "is a private key written in the file",
          'Use key_path or {"env": "NAME"}',
        ),
      );
    }
  }
  for (const { name, external } of cas.values()) {
    for (const [key, value] of Object.entries(external?.secrets ?? {}))
      if (typeof value === "string") warnings.push(writtenInFile(["signing_ca", name, key]));
  }
  for (const authority of used) {
    const path = ["registration_authority", authority.name, "acme"];
    if (typeof authority.acme?.secret === "string") warnings.push(writtenInFile([...path, "secret"]));
    if (authority.acme && listedUsers(authority).length === 0)
      warnings.push(warning("dead_entry", path, "serves only static users, and this authority has none", "Remove it"));
  }
  for (const section of ["signing_ca", "registration_authority"] as const) {
    for (const [name, { valid_hours = 0 }] of Object.entries(file[section])) {
      if (valid_hours <= LONG_LIFETIME_HOURS) continue;
      const message = `is ${Math.round(valid_hours / 24)} days, for all of which a client that checks no CRL accepts a stolen key`;
      const fix = `Use ${LONG_LIFETIME_HOURS} hours or less, and renew with \`kedge request\``;
      warnings.push(warning("long_lifetime", [section, name, "valid_hours"], message, fix));
    }
  }
  return warnings;
}

/** Finds what is valid in a config, but risky or without effect. `chains` has each CA whose certificate could be read. */
export async function lintConfig(
  config: Config,
  chains: ReadonlyMap<string, CaChain> = new Map(),
): Promise<LintWarning[]> {
  let warnings = settingWarnings(config);
  for (const [name, chain] of chains) {
    for (const { code, message, fix } of caWarnings(chain, longestValidHours(config, name), Date.now())) {
      warnings.push(warning(code, ["signing_ca", name], message, fix));
    }
  }
  for (const authority of config.authorities.values()) {
    warnings = warnings.concat(
      breadthWarnings(authority),
      callerWarnings(authority),
      overlapWarnings(authority),
      await deadEntryWarnings(authority),
      unmeantEntryWarnings(authority, chains.get(authority.ca.name)),
      deprecationWarnings(authority),
    );
  }
  return warnings;
}
