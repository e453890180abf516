// Tells the operator what a new intermediate may sign, and which clients will refuse it.

import { shownPath } from "../../node/system/index.ts";
import { type AnalysisInput, comparePolicies, type Permitted } from "../../src/analysis/access/index.ts";
import { DAY, listOf } from "../../src/base/index.ts";
import type { CaChain } from "../../src/issue/index.ts";
import { CONSTRAINED_TYPES, type ConstrainedType } from "../../src/x509/index.ts";
import type { Project } from "../project/project.ts";
import { MAX_SECRET_BYTES } from "../system/secret-text.ts";
import { print, printWarning, table } from "../system/terminal.ts";
import type { Intermediate } from "./intermediate.ts";
import { choicesIn } from "./name-constraints.ts";

const LABELS: Readonly<Record<ConstrainedType, string>> = {
  dns: "DNS names",
  ip: "IP addresses",
  email: "Emails",
  uri: "URIs",
};

export function dayOf(time: number): string {
  return new Date(time).toISOString().slice(0, 10);
}

/** Returns the rows that describe the intermediate's files in a table. */
export function fileRows({ chain, privateKey }: Intermediate, paths: { cert: string; key: string }): string[][] {
  return [
    [shownPath(paths.cert), `The CA's cert, with the root. It expires on ${dayOf(chain[0].notAfter)}`],
    ...(privateKey ? [[shownPath(paths.key), "The CA's key"]] : []),
  ];
}

function boundsOf({ permitted, settings }: Intermediate, type: ConstrainedType): string {
  const subtrees = permitted[type];
  if (!subtrees) return "any, as the policy sets no bound that X.509 can express";
  if (type === "ip" && !settings.ipConstraints) return "any, as it has no IP constraints";
  return listOf(subtrees, "and", 12) || "none";
}

/** strongSwan 5.9.8 requires a SAN to match every permitted subtree of its type, and cannot match a URI at all. */
function strongSwanMismatch(permitted: Permitted): string | undefined {
  const refused = [
    (permitted.dns?.length ?? 0) > 1 && "DNS",
    (permitted.email?.length ?? 0) > 1 && "email",
    (permitted.uri?.length ?? 0) > 0 && "URI",
  ].filter((type) => typeof type === "string");
  if (refused.length === 0) return undefined;
  return `strongSwan 5.9.8 refuses this CA's certificates that have a SAN of type ${listOf(refused, "or")}, because it can match only a single permitted domain and no URI. If you use it, give its authority a CA of its own with one domain.`;
}

function clientNotes({ chain, permitted, settings }: Intermediate): string[] {
  const made = choicesIn(chain[0]);
  const remedy = (flag: string): string => `If you use it, run \`kedge ca rotate\` with ${flag}.`;
  const notes = [
    made?.ipConstraints &&
      made.criticalConstraints &&
      `strongSwan 5.9.8 cannot parse IP name constraints, and refuses this CA. ${remedy("--no-ip-constraints")}`,
    made?.ipConstraints &&
      !made.criticalConstraints &&
      `strongSwan 5.9.8 cannot parse IP name constraints, and so ignores all the constraints of this CA. ${remedy("--no-ip-constraints")}`,
    made?.ipConstraints === false && strongSwanMismatch(permitted),
    made?.criticalConstraints &&
      `Mbed TLS cannot parse critical name constraints, and refuses this CA. ${remedy("--non-critical-constraints")}`,
    !settings.ipConstraints &&
      permitted.ip &&
      "With no IP constraints, a stolen key of this CA can sign for any IP address. Kedge still applies the policy. `kedge ca rotate --ip-constraints` adds them.",
    made?.criticalConstraints === false &&
      "The name constraints are not critical, so a client that does not support them, such as Mbed TLS, accepts any name that a stolen key of this CA signs. `kedge ca rotate --critical-constraints` makes them critical.",
    !made &&
      !(settings.ipConstraints && settings.criticalConstraints) &&
      "This CA has no name constraints, so it does not record your choice of constraints. Give the flags again to the next `kedge ca rotate`.",
  ];
  return notes.filter((note) => typeof note === "string");
}

/**
 * Warns of what the policy allows and the new CA's name constraints forbid. It compares the policy with and without the
 * constraints, because they also apply to names other than the SANs from which they were derived.
 */
async function warnOfConstrainedNames({ config, plugins }: Project, ca: string, chain: CaChain): Promise<void> {
  const policyWithChain = (certificates: CaChain): AnalysisInput => ({
    config,
    code: plugins.code,
    chains: new Map([[ca, certificates]]),
  });
  const { narrowed } = await comparePolicies(
    policyWithChain(chain.slice(-1) as unknown as CaChain),
    policyWithChain(chain),
  );
  for (const { authority, message } of narrowed.filter(({ example }) => example))
    printWarning(`The policy of "${authority}" allows what this CA will refuse: some ${message.replace(/^.*?: /, "")}`);
}

/** `ca` is the name in `project` of the CA whose authorities the intermediate was made for. */
export async function describeIntermediate(project: Project, ca: string, intermediate: Intermediate): Promise<void> {
  const { chain, pem, settings } = intermediate;
  const limits = CONSTRAINED_TYPES.map((type) => [LABELS[type], boundsOf(intermediate, type)]);
  const notes = clientNotes(intermediate);
  print("", ...table(["IT MAY SIGN", ""], limits), ...(notes.length > 0 ? ["", ...notes] : []));
  if (chain[0].notAfter < Date.now() + (settings.days - 1) * DAY)
    printWarning(
      `The intermediate lasts less than ${settings.days} days, because the root expires on ${dayOf(chain[0].notAfter)}`,
    );
  if (Buffer.byteLength(pem) > MAX_SECRET_BYTES)
    printWarning(
      "The CA's cert is over the 5 KB that a Cloudflare secret holds. Put the policy's names under fewer domains",
    );
  await warnOfConstrainedNames(project, ca, chain);
}
