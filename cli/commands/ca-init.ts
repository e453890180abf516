import { createPrivateKey, X509Certificate } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { inFile, readBytes, shownPath, UsageError, writeAtomically } from "../../node/system/index.ts";
import { comparePolicies, permittedFor, type Surveyed } from "../../src/analysis/access/index.ts";
import { decodeText, listOf, messageOf, spellingHint, toPem } from "../../src/base/index.ts";
import { parseCrlUrl } from "../../src/config/index.ts";
import { type CaChain, readCaChain } from "../../src/issue/index.ts";
import { privateKeyPem } from "../../src/keygen/index.ts";
import { CONSTRAINED_TYPES, type ConstrainedType } from "../../src/x509/index.ts";
import { type CaWithKeys, makeIntermediate, makeRoot, makeRootCrl } from "../ca/make-pki.ts";
import { onlineKey } from "../ca/online-key.ts";
import { keyPairOf, privateKeyIn, readStoredKey } from "../client/key-file.ts";
import { MAX_SECRET_BYTES } from "../deploy/uploads.ts";
import { type CommonOptions, loadProject, type Project } from "../project/project.ts";
import { Exit } from "../system/exit.ts";
import { warnOfLineBreak } from "../system/secret-text.ts";
import { print, printWarning, table } from "../system/terminal.ts";

interface InitOptions extends CommonOptions {
  readonly name: string;
  readonly ca?: string;
  readonly out: string;
  readonly days: string;
  readonly crlUrl?: string;
  readonly publicKey?: string;
}

const PASSPHRASE_VARIABLE = "KEDGE_ROOT_PASSPHRASE";
const LABELS: Readonly<Record<ConstrainedType, string>> = {
  dns: "DNS names",
  ip: "IP addresses",
  email: "Emails",
  uri: "URIs",
};

function pickCa({ config }: Project, wanted: string | undefined): string {
  const names = [...new Set([...config.authorities.values()].map(({ ca }) => ca.name))];
  const name = wanted ?? (names.length === 1 ? names[0] : undefined);
  if (name !== undefined && names.includes(name)) return name;
  throw new UsageError(`--ca must name a CA that an authority uses. ${spellingHint(wanted ?? "", names)}`);
}

function whyUnreadable(keyPem: string): string {
  if (!/-----BEGIN ENCRYPTED PRIVATE KEY-----|^Proc-Type: 4,ENCRYPTED/m.test(keyPem)) return "is not a PEM private key";
  return process.env[PASSPHRASE_VARIABLE]
    ? `cannot be decrypted: the passphrase in ${PASSPHRASE_VARIABLE} is wrong, or the file is damaged`
    : `is encrypted. Put its passphrase in ${PASSPHRASE_VARIABLE}, which is not set`;
}

async function readRoot(certPath: string, keyPath: string): Promise<CaWithKeys> {
  const [root] = await inFile(certPath, () => readCaChain(readBytes(certPath, "the root")));
  const text = decodeText(readBytes(keyPath, "the root's key"));
  const key = privateKeyIn(text, process.env[PASSPHRASE_VARIABLE]);
  if (!key) throw new UsageError(`${shownPath(keyPath)} ${whyUnreadable(text)}`);
  const pem = toPem("CERTIFICATE", root.der);
  if (!root.isSelfSigned || root.notAfter < Date.now() || !new X509Certificate(pem).checkPrivateKey(key))
    throw new UsageError(`${shownPath(certPath)} is not a current root whose key is ${shownPath(keyPath)}`);
  return { pem, keys: await keyPairOf(readStoredKey(text, keyPath, process.env[PASSPHRASE_VARIABLE])) };
}

async function rootKeyPem({ keys }: CaWithKeys): Promise<string> {
  const [pem, passphrase] = [await privateKeyPem(keys), process.env[PASSPHRASE_VARIABLE]];
  return passphrase
    ? createPrivateKey(pem).export({ type: "pkcs8", format: "pem", cipher: "aes-256-cbc", passphrase }).toString()
    : pem;
}

/**
 * Warns of what the policy allows and the new CA's name constraints forbid. It compares the policy with and without the
 * constraints, because they also apply to names other than the SANs from which they were derived.
 */
async function warnOfConstrainedNames({ config, plugins }: Project, ca: string, chain: CaChain): Promise<void> {
  const policyWithChain = (certificates: CaChain): Surveyed => ({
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

function crlUrlOf({ crlUrl }: InitOptions): string | undefined {
  try {
    return crlUrl === undefined ? undefined : parseCrlUrl(crlUrl);
  } catch (error) {
    throw new UsageError(`--crl-url ${messageOf(error)}`);
  }
}

export async function run(options: InitOptions): Promise<number> {
  warnOfLineBreak(PASSPHRASE_VARIABLE);
  const { name, out, days } = options;
  if (!/^[1-9]\d{0,3}$/.test(days)) throw new UsageError(`--days must be a whole number from 1 to 9999, not "${days}"`);
  if (!/^\P{C}{1,64}$/u.test(name)) throw new UsageError("--name must be 1 to 64 characters");
  const crlUrl = crlUrlOf(options);
  const project = await loadProject(options.config);
  const ca = pickCa(project, options.ca);
  const authorities = [...project.config.authorities.values()].filter((authority) => authority.ca.name === ca);
  const [rootCert, rootKey, crl, cert, key] = ["root.crt", "root.key", "root.crl", "online.crt", "online.key"].map(
    (file) => join(out, file),
  ) as [string, string, string, string, string];
  const taken = [cert, key].find(existsSync);
  if (taken)
    throw new UsageError(
      `${shownPath(taken)} exists, and is not overwritten. To rotate it, move online.crt and online.key away first`,
    );
  const hasRoot = existsSync(rootCert) || existsSync(rootKey);
  const root = hasRoot ? await readRoot(rootCert, rootKey) : await makeRoot(name);
  const permitted = permittedFor(authorities);
  const issuesCas = authorities.some(({ policy }) => policy.parametersOf("ca_status")?.ca_requested);
  const { spki, privateKey } = await onlineKey(options.publicKey);
  const settings = { owner: name, days: Number(days), permitted, pathLength: issuesCas ? 1 : 0, crlUrl };
  const pems = (await makeIntermediate(root, spki, settings)) + root.pem;
  const chain = await readCaChain(pems);
  // An existing CRL is kept, because it may list certificates that the operator has revoked.
  const keepsCrl = existsSync(crl);
  await writeAtomically([
    ...(hasRoot
      ? []
      : [
          { path: rootKey, content: await rootKeyPem(root), mode: 0o600 },
          { path: rootCert, content: root.pem },
        ]),
    ...(keepsCrl ? [] : [{ path: crl, content: await makeRootCrl(root, new Date(chain[0].notAfter)) }]),
    ...(privateKey ? [{ path: key, content: privateKey, mode: 0o600 }] : []),
    { path: cert, content: pems },
  ]);
  const keyNote =
    hasRoot || process.env[PASSPHRASE_VARIABLE]
      ? "Keep it offline"
      : `Keep it offline. It is not encrypted, as ${PASSPHRASE_VARIABLE} is not set`;
  const files = [
    [shownPath(rootCert), `For clients to trust. SHA-256 ${new X509Certificate(root.pem).fingerprint256}`],
    [shownPath(rootKey), keyNote],
    [
      shownPath(crl),
      keepsCrl ? "Left as it was, so mind its nextUpdate" : "The root's CRL, good for as long as the intermediate",
    ],
    [
      shownPath(cert),
      `The CA's cert, with the root. It expires on ${new Date(chain[0].notAfter).toISOString().slice(0, 10)}`,
    ],
    ...(privateKey ? [[shownPath(key), "The CA's key"]] : []),
  ];
  const limits = CONSTRAINED_TYPES.map((type) => [
    LABELS[type],
    permitted[type]
      ? listOf(permitted[type], "and", 12) || "none"
      : "any, as the policy sets no bound that X.509 can express",
  ]);
  print([...table(["FILE", ""], files), "", ...table(["IT MAY SIGN", ""], limits)].join("\n"));
  if (Buffer.byteLength(pems) > MAX_SECRET_BYTES)
    printWarning(
      `${shownPath(cert)} is over the 5 KB that a Cloudflare secret holds. Put the policy's names under fewer domains`,
    );
  await warnOfConstrainedNames(project, ca, chain);
  return Exit.pass;
}
