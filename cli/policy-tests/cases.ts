import { dirname, resolve } from "node:path";
import { inFile, readBytes, readCsrFile } from "../../node/system/index.ts";
import { messageOf, spellingHint } from "../../src/base/index.ts";
import {
  type Authority,
  type Config,
  identityProviders,
  listedUsers,
  readJson,
  usersNamed,
} from "../../src/config/index.ts";
import { algorithmOf, makeCsr, makeKeys, rsaAlgorithm } from "../../src/keygen/index.ts";
import { FIXED_STEPS } from "../../src/policy/index.ts";
import { type Caller, configError, Problems, read } from "../../src/validator-api/index.ts";
import { unknownUserWarning } from "../project/caller.ts";
import { pickAuthority } from "../project/project.ts";
import { printWarning } from "../system/terminal.ts";
import { type CsrDescription, type Expectation, policyTestSchema, type WrittenCase } from "./schema.ts";

export interface TestCase {
  readonly name: string;
  readonly authority: Authority;
  readonly csr: Uint8Array | string;
  /** The file that the CSR was read from, if any. */
  readonly file: string | undefined;
  readonly caller: Caller;
  readonly ip: string;
  readonly validHours: number | undefined;
  readonly expect: Expectation;
  /** Why `--strict` fails the case, whatever its verdict. */
  readonly problem: string | undefined;
}

export interface CaseSelection {
  readonly strict?: boolean;
  /** Only the cases whose name contains this text, in any case of letters, are run. */
  readonly filter?: string;
}

// One key of each kind serves every case: making RSA keys is most of what a run would otherwise cost.
const keys = new Map<string, Promise<CryptoKeyPair>>();

function keysOf(kind: CsrDescription["key"]): Promise<CryptoKeyPair> {
  const algorithm =
    kind === "rsa-1024" ? rsaAlgorithm(1024) : kind === "rsa-2048-e3" ? rsaAlgorithm(2048, [3]) : algorithmOf(kind);
  const pair = keys.get(kind) ?? makeKeys(algorithm);
  keys.set(kind, pair);
  return pair;
}

async function csrFor({
  subject,
  san,
  key,
  key_usage,
  ext_key_usage,
  extensions,
  ca,
}: CsrDescription): Promise<string> {
  return await makeCsr(
    { subject, san, keyUsage: key_usage, extKeyUsage: ext_key_usage, extensions, isCa: ca },
    await keysOf(key),
  );
}

function callerOf({ user, groups, claims }: WrittenCase, authority: Authority): Caller {
  const username = user ?? listedUsers(authority)[0]?.[0] ?? "tester";
  return { username, groups: groups ?? usersNamed(authority, username)[0]?.groups ?? [], claims };
}

/** A case that gives groups or claims describes a token, whose user may have any name. */
function isTokenCase({ groups, claims }: WrittenCase, authority: Authority): boolean {
  return identityProviders(authority).length > 0 && (groups !== undefined || Object.keys(claims).length > 0);
}

/** A validator that is gone from the policy fails the case. Only one that does not exist at all is a typo. */
function checkValidatorNames(
  { expect }: WrittenCase,
  known: readonly string[],
  index: number,
  problems: Problems,
): void {
  for (const [place, name] of typeof expect === "object" && "fail" in expect ? (expect.fail ?? []).entries() : []) {
    if (!known.includes(name))
      problems.add(
        ["cases", index, "expect", "fail", place],
        `"${name}" is not a validator. ${spellingHint(name, known)}`,
      );
  }
}

export async function loadCases(
  path: string,
  config: Config,
  validatorNames: readonly string[],
  { strict, filter = "" }: CaseSelection,
): Promise<TestCase[]> {
  return await inFile(path, async () => {
    const problems = new Problems();
    const written = read(policyTestSchema, readJson(readBytes(path, "the policy tests")), [], problems);
    problems.throwIfAny();
    for (const [index, each] of written.cases.entries())
      checkValidatorNames(each, [...FIXED_STEPS, ...validatorNames], index, problems);
    problems.throwIfAny();
    const chosen = [...written.cases.entries()].filter(([, { name }]) =>
      name.toLowerCase().includes(filter.toLowerCase()),
    );
    if (chosen.length === 0) throw configError(["cases"], `has no case whose name contains "${filter}"`);
    return await Promise.all(
      chosen.map(async ([index, each]) => {
        try {
          const { name, csr: request, ip, expect } = each;
          const authority = pickAuthority(config, each.ra);
          const unknown = each.user !== undefined && unknownUserWarning(authority, each.user);
          const problem = (strict && !isTokenCase(each, authority) && unknown) || undefined;
          if (unknown && !problem) printWarning(`${name}: ${unknown}`);
          const file = typeof request === "string" ? resolve(dirname(path), request) : undefined;
          const csr = file ? await readCsrFile(file) : await csrFor(request as CsrDescription);
          return {
            name,
            authority,
            csr,
            file,
            caller: callerOf(each, authority),
            ip,
            validHours: each.valid_hours,
            expect,
            problem,
          };
        } catch (error) {
          throw configError(["cases", index], messageOf(error));
        }
      }),
    );
  });
}
