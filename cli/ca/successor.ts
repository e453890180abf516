// Decides the name, the files and the config section of the CA that replaces another.

import { existsSync, readdirSync, statSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { shownPath } from "../../node/system/index.ts";
import { isRecord } from "../../src/base/index.ts";
import type { NamedCa } from "../../src/config/index.ts";
import type { Project } from "../project/project.ts";
import type { ConfigText } from "./config-text.ts";
import { authoritiesOf } from "./intermediate.ts";

type Section = Readonly<Record<string, unknown>>;
type Role = "cert" | "key";

export interface Successor {
  /** A CA with a CRL stays in the config, so its successor has a new name. Any other CA is replaced in place. */
  readonly name: string;
  readonly paths: Readonly<Record<Role, string>>;
  /** The members of the old section that differ in the new section: by the old key, the new key and its value. */
  readonly changes: ReadonlyMap<string, readonly [string, unknown]>;
  /** A shell command for each environment variable that the operator must set. */
  readonly exports: readonly string[];
  readonly crlUrl: string | undefined;
}

// Only a short number counts as a generation, so that the successor of "ca-2026" is "ca-2026-2".
const GENERATION = /[-_](\d{1,3})$/;

function numbered(name: string, generation: number, separator = "-"): string {
  return `${name.replace(GENERATION, "")}${separator}${generation}`;
}

/** The name, without an extension, of the files of a CA's `generation`. */
function fileNameOf(ca: string, generation: number): string {
  return numbered(ca, generation).replace(/^[.-]|[^\w.-]/g, "_");
}

/** Returns the file in `folder` that was last written for a CA whose certificate comes from `variable`. */
export function lastWrittenFile(folder: string, ca: string, variable: string): string {
  // A rotation that adds a CA gives its variables and its files the same number.
  const numberOfVariable = GENERATION.exec(variable)?.[1];
  if (numberOfVariable && numberOfVariable === GENERATION.exec(ca)?.[1])
    return join(folder, `${fileNameOf(ca, Number(numberOfVariable))}.crt`);
  const files = statSync(folder, { throwIfNoEntry: false })?.isDirectory() ? readdirSync(folder) : [];
  const generations = files
    .map((file) => Number(/-(\d+)\.crt$/.exec(file)?.[1]))
    .filter((generation) => files.includes(`${fileNameOf(ca, generation)}.crt`));
  return join(folder, generations.length > 0 ? `${fileNameOf(ca, Math.max(...generations))}.crt` : "online.crt");
}

function sectionOf({ json }: Project, ca: string): Section {
  return (json.signing_ca as Record<string, Section>)[ca] as Section;
}

function secretPart(secret: unknown, kind: "env" | "file"): string | undefined {
  return isRecord(secret) ? (secret[kind] as string | undefined) : undefined;
}

/** Returns the path of the CA's certificate or key as the config spells it, if the config names a file. */
function writtenPath(section: Section, role: Role): string | undefined {
  return (section[`${role}_path`] as string | undefined) ?? secretPart(section[role], "file");
}

function crlUrlOf(old: string, name: string, generation: number): string {
  const url = new URL(old);
  const route = /\/v1\/crl\/[^/]+\/?$/;
  url.pathname = route.test(url.pathname)
    ? url.pathname.replace(route, `/v1/crl/${encodeURIComponent(name)}`)
    : url.pathname.replace(
        /([^/]*?)(\.\w+)?$/,
        (_, stem, extension = "") => numbered(stem || "crl", generation) + extension,
      );
  return url.href;
}

function quoted(path: string): string {
  return /^[\w./][\w./-]*$/.test(path) ? path : `'${resolve(path).replaceAll("'", "'\\''")}'`;
}

interface Choices {
  /** The folder that the operator chose for the new files. */
  readonly out: string | undefined;
  /** The folder to use if the operator chose none, and the config names no file for the CA. */
  readonly usual: string;
  /** The ID or label of the new key in an HSM or KMS. */
  readonly keyId: string | undefined;
}

function successorOf(project: Project, ca: NamedCa, { out, usual, keyId }: Choices, generation: number): Successor {
  const section = sectionOf(project, ca.name);
  const name = ca.crl ? numbered(ca.name, generation) : ca.name;
  const changes = new Map<string, readonly [string, unknown]>();
  const exports: string[] = [];
  const place = (role: Role, extension: string): string => {
    const written = writtenPath(section, role);
    const folder = out ?? (written ? dirname(resolve(project.folder, written)) : usual);
    const path = resolve(join(folder, `${fileNameOf(ca.name, generation)}.${extension}`));
    const spelled = isAbsolute(written ?? "") ? path : relative(project.folder, path).replaceAll(sep, "/");
    const oldVariable = secretPart(section[role], "env");
    if (oldVariable) {
      const env = ca.crl ? numbered(oldVariable, generation, "_") : oldVariable;
      if (ca.crl) changes.set(role, [role, { env }]);
      exports.push(`export ${env}="$(cat ${quoted(shownPath(path))})"`);
    } else if (secretPart(section[role], "file")) changes.set(role, [role, { file: spelled }]);
    else if (written || role in section) changes.set(written ? `${role}_path` : role, [`${role}_path`, spelled]);
    return path;
  };
  const paths = { cert: place("cert", "crt"), key: place("key", "key") };
  const keyMember = "key_label" in section ? "key_label" : "key_id";
  if (keyId !== undefined) changes.set(keyMember, [keyMember, keyId]);
  const crlUrl = ca.crl?.url && crlUrlOf(ca.crl.url, name, generation);
  if (crlUrl) changes.set("crl", ["crl", { ...(section.crl as Section), url: crlUrl }]);
  return { name, paths, changes, exports, crlUrl };
}

/** Takes the first later generation whose name, variables, CRL URL and files are all unused. */
export function planSuccessor(project: Project, ca: NamedCa, choices: Choices): Successor {
  const written = JSON.stringify(project.json);
  for (let generation = Number(GENERATION.exec(ca.name)?.[1] ?? 1) + 1; ; generation++) {
    const successor = successorOf(project, ca, choices, generation);
    const { name, paths, changes, crlUrl } = successor;
    const variables = [...changes.values()].map(([, value]) => secretPart(value, "env"));
    const newWords = ca.crl ? [name, crlUrl, ...variables] : [];
    const isTaken = newWords.some((word) => word && written.includes(JSON.stringify(word)));
    if (!isTaken && !Object.values(paths).some(existsSync)) return successor;
  }
}

export function writeSuccessor(text: ConfigText, project: Project, ca: NamedCa, { name, changes }: Successor): void {
  if (name === ca.name) {
    for (const [old, [key, value]] of changes) text.replace(["signing_ca", name, old], value, key);
    return;
  }
  // The former names stay with the old CA, because its certificates name their CRL by them.
  const members = Object.entries(sectionOf(project, ca.name)).filter(([key]) => key !== "former_names");
  const section = Object.fromEntries(members.map((member) => changes.get(member[0]) ?? member));
  text.insertAfter(["signing_ca", ca.name], name, section);
  for (const authority of authoritiesOf(project, ca.name))
    text.replace(["registration_authority", authority.name, "signing_ca"], name);
}
