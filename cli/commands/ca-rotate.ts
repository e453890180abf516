import { existsSync } from "node:fs";
import { join } from "node:path";
import { inFile, readBytes, shownPath, UsageError } from "../../node/system/index.ts";
import { countOf, DAY, listOf, printable } from "../../src/base/index.ts";
import { loadConfig, longestValidHours, type NamedCa } from "../../src/config/index.ts";
import { assertSignsCrls } from "../../src/issue/index.ts";
import { type Certificate, readPemCertificate, serialOf } from "../../src/x509/index.ts";
import { ConfigText } from "../ca/config-text.ts";
import { currentIntermediate, everyCa, hasKey, sharingKey } from "../ca/current-intermediate.ts";
import { dayOf, describeIntermediate, fileRows } from "../ca/describe-intermediate.ts";
import {
  authoritiesOf,
  DEFAULT_SETTINGS,
  type Intermediate,
  type IntermediateOptions,
  issueIntermediate,
  pickCa,
  settingsFrom,
  settingsOf,
} from "../ca/intermediate.ts";
import { type Root, readRoot } from "../ca/root.ts";
import { isListed, type RootCrl, readRootCrl, renewRootCrl } from "../ca/root-crl.ts";
import { planSuccessor, type Successor, writeSuccessor } from "../ca/successor.ts";
import { writeTogether } from "../ca/write-together.ts";
import { loadProject, type Project } from "../project/project.ts";
import { Exit } from "../system/exit.ts";
import { indent, print, printWarning, table } from "../system/terminal.ts";

interface RotateOptions extends IntermediateOptions {
  readonly root: string;
  readonly out?: string;
  readonly keyId?: string;
  readonly compromised?: boolean;
}

/** What is read before anything is made. */
interface Rotation {
  readonly project: Project;
  readonly ca: NamedCa;
  readonly root: Root;
  readonly rootCrl: RootCrl | undefined;
  readonly current: Certificate;
  /** The intermediates to list in the root's CRL, by the name of their CA. */
  readonly compromised: ReadonlyMap<string, Certificate>;
}

function retiredCa(project: Project, name: string | undefined): NamedCa | undefined {
  return everyCa(project).find((ca) => ca.name === name && authoritiesOf(project, ca.name).length === 0);
}

/** Never makes a software key for a CA whose key is in an HSM or KMS. */
function checkKeyFlags(ca: NamedCa, { publicKey, keyId }: RotateOptions): void {
  if (ca.external && publicKey === undefined)
    throw new UsageError(
      `The key of the CA "${ca.name}" is in ${ca.backend}. Make a new key there, and give its public key with --public-key and its ID or label with --key-id`,
    );
  if (keyId !== undefined && !("key_id" in ca || "key_label" in ca))
    throw new UsageError(`--key-id is for a CA that has key_id or key_label, and "${ca.name}" has neither`);
  // The new section would keep the old key's ID beside the new key's label, and so match no key.
  if (keyId !== undefined && "key_id" in ca && "key_label" in ca)
    throw new UsageError(
      `The CA "${ca.name}" has both key_id and key_label, and --key-id can replace only one. Remove the other from the config first`,
    );
}

/** An offline machine has nothing to set its clock by. */
function warnOfClock({ ca, current }: Rotation): void {
  if (current.notBefore > Date.now())
    printWarning(
      `This machine's clock says ${dayOf(Date.now())}, but the intermediate of "${ca.name}" is valid only from ${dayOf(current.notBefore)}. If the clock is wrong, so are the new dates: correct it, and rotate again with --days`,
    );
}

async function checkNotCompromised(
  { project, ca, root, rootCrl, current, compromised }: Rotation,
  made: Intermediate,
): Promise<void> {
  const holders = await sharingKey(project, ca, root, made.chain[0]);
  if (hasKey(current, made.spki)) holders.set(ca.name, current);
  for (const [name, certificate] of holders) {
    if (compromised.has(name) || isListed(rootCrl, certificate))
      throw new UsageError(`--public-key is the compromised key of the CA "${name}". Make a new key`);
  }
}

function printRevoked({ project, ca, root, compromised }: Rotation): void {
  for (const [name, certificate] of compromised) {
    print(
      printable(
        `Revoked the intermediate of "${name}" (serial ${serialOf(certificate)}) in ${shownPath(root.paths.crl)}.`,
      ),
    );
    if (name !== ca.name && authoritiesOf(project, name).length > 0)
      printWarning(`The CA "${name}" has the same key, and still signs. Run \`kedge ca rotate\` with --ca ${name} too`);
  }
  if (compromised.size > 0)
    print(
      "Only clients that check the root's CRL will refuse what the stolen key signs. For all others, replace the root.",
    );
}

function keySteps({ ca, current }: Rotation, { name, paths }: Successor, made: Intermediate, keyId?: string): string[] {
  if (made.privateKey || keyId !== undefined || (ca.external && hasKey(current, made.spki))) return [];
  const step = ca.external
    ? `signing_ca.${name} still names the old key in ${ca.backend}. Point it at the new key`
    : `No key was made. Put the new key in ${shownPath(paths.key)}, or give signing_ca.${name} the backend that holds it`;
  return [`${step}. Kedge does not start until the key matches the certificate.`];
}

function nextSteps(
  { project, ca, root, rootCrl, compromised }: Rotation,
  { name, exports, crlUrl }: Successor,
): string[] {
  const deadline =
    compromised.size > 0 || !rootCrl || rootCrl.nextUpdate < Date.now()
      ? "now"
      : `before the last one expires on ${dayOf(rootCrl.nextUpdate)}`;
  const steps = [
    exports.length > 0 && [
      ca.crl
        ? `Set these variables, and keep those of "${ca.name}" as they are:`
        : "Give these variables their new values:",
      ...exports,
    ],
    crlUrl &&
      !crlUrl.includes("/v1/crl/") &&
      `Publish the CRL from /v1/crl/${name} at ${crlUrl}, which new certificates name.`,
    "Run `kedge deploy`, or restart `kedge serve`.",
    `Copy ${shownPath(root.paths.crl)} to wherever clients read the root's CRL, ${deadline}.`,
    compromised.size > 0 && "Renew every certificate now, because the old intermediate signed them.",
    ca.crl &&
      `Leave "${ca.name}" in the config, where it still serves its CRL, until its last certificate has expired. That takes ${countOf(longestValidHours(project.config, ca.name), "hour")} from the deployment, or longer if valid_hours was once higher.`,
  ];
  return steps.flatMap((step) => (step ? [[step].flat().map(printable).join("\n     ")] : []));
}

async function replace(rotation: Rotation, options: RotateOptions, usual: string): Promise<void> {
  const { project, ca, root, rootCrl, current, compromised } = rotation;
  const settings = settingsFrom(options, settingsOf(current, ca));
  const made = await issueIntermediate(project, ca, root, settings, options.publicKey);
  if (!made.privateKey) await checkNotCompromised(rotation, made);
  const successor = planSuccessor(project, ca, { out: options.out, usual, keyId: options.keyId });
  const { name, paths } = successor;
  const before = readBytes(project.path, "the config");
  const text = new ConfigText(before);
  writeSuccessor(text, project, ca, successor);
  await inFile(project.path, () => loadConfig(text.bytes, project.plugins));
  const changesConfig = !Buffer.from(before).equals(text.bytes);
  const crl = await renewRootCrl(root, rootCrl, {
    goodUntil: made.chain[0].notAfter,
    backdateSeconds: ca.backdate_seconds,
    compromised: [...compromised.values()],
  });
  // The config goes last, so that it never names a file that is not there yet.
  await writeTogether([
    ...(made.privateKey ? [{ path: paths.key, content: made.privateKey, mode: 0o600 }] : []),
    { path: paths.cert, content: made.pem },
    crl,
    ...(changesConfig ? [{ path: project.path, content: text.bytes }] : []),
  ]);
  const authorities = listOf(
    authoritiesOf(project, ca.name).map((authority) => `"${authority.name}"`),
    "and",
    12,
  );
  const configNote = ca.crl ? `Has the new CA "${name}", which signs for ${authorities}` : `"${name}" is the new CA`;
  print(printable(`Made a new intermediate to replace "${ca.name}".`));
  printRevoked(rotation);
  const rows = [
    ...fileRows(made, paths),
    [shownPath(crl.path), "The root's CRL, renewed"],
    ...(changesConfig ? [[shownPath(project.path), configNote]] : []),
  ];
  print("", ...table(["FILE", ""], rows));
  await describeIntermediate(project, ca.name, made);
  const steps = [
    ...keySteps(rotation, successor, made, options.keyId).map(printable),
    ...nextSteps(rotation, successor),
  ];
  print("", "Next:", ...steps.map((step, index) => indent(`${index + 1}. `) + step));
}

async function revokeRetired(rotation: Rotation): Promise<void> {
  const { ca, root, rootCrl, current, compromised } = rotation;
  const changes = {
    goodUntil: Math.max(current.notAfter, Date.now() + DEFAULT_SETTINGS.days * DAY),
    backdateSeconds: ca.backdate_seconds,
    compromised: [...compromised.values()],
  };
  await writeTogether([await renewRootCrl(root, rootCrl, changes)]);
  printRevoked(rotation);
  print(
    printable(`No authority uses "${ca.name}", so no new intermediate was made.`),
    printable(`Copy ${shownPath(root.paths.crl)} to wherever clients read the root's CRL, now.`),
  );
}

export async function run(options: RotateOptions): Promise<number> {
  const project = await loadProject(options.config);
  const retired = options.compromised ? retiredCa(project, options.ca) : undefined;
  const ca = retired ?? pickCa(project, options.ca);
  if (!retired) checkKeyFlags(ca, options);
  const root = await readRoot(options.root);
  if (options.compromised) await inFile(root.paths.cert, () => assertSignsCrls(readPemCertificate(root.pem)));
  const rootCrl = await readRootCrl(root);
  // `ca init` writes the intermediate beside the root, or to "ca" if --root keeps the root apart.
  const usual = existsSync(join(options.root, "online.crt")) ? options.root : "ca";
  const current = await currentIntermediate(
    project,
    ca,
    root,
    options.compromised ? undefined : (options.out ?? usual),
  );
  const compromised = new Map(
    options.compromised ? [[ca.name, current], ...(await sharingKey(project, ca, root, current))] : [],
  );
  const rotation = { project, ca, root, rootCrl, current, compromised };
  await (retired ? revokeRetired(rotation) : replace(rotation, options, usual));
  warnOfClock(rotation);
  if (!rootCrl)
    printWarning(
      `There was no ${shownPath(root.paths.crl)}, so the new CRL lists no intermediate that was revoked before. If any was, do not publish this CRL`,
    );
  return Exit.pass;
}
