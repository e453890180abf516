// Runs the real Worker with the project's policies, but with a throw-away CA and identity provider.
import { exportJWK, generateKeyPair, SignJWT } from "jose";
import { Miniflare } from "miniflare";
import { printable } from "../../src/base/index.ts";
import { bundleWorker } from "../bundle/bundle.ts";
import { makeCa, makeTestCaLike } from "../ca/make-ca.ts";
import { runtimeOptions } from "../dev/miniflare.ts";
import { chainsOf, printMissingChains } from "../project/ca.ts";
import type { Project } from "../project/project.ts";
import { Failure } from "../system/exit.ts";
import type { TestCase } from "./cases.ts";
import type { Answer } from "./expectation.ts";

export interface TestWorker {
  submit(testCase: TestCase): Promise<Answer>;
  dispose(): Promise<void>;
}

type Sections = Record<string, Record<string, unknown>>;

const USER_CLAIM = "kedge_test_user";
const GROUPS_CLAIM = "kedge_test_groups";

// The test CA outlives every certificate, so that no validity is cut short.
const CA_DAYS = 36_500;

function secretName(role: "cert" | "key", ca: string): string {
  return `${role}_${Buffer.from(ca).toString("hex")}`;
}

/** If a real CA's certificate can be read, its stand-in has the same limits. */
async function standInCas(project: Project): Promise<Record<string, string>> {
  const chains = await chainsOf(project);
  printMissingChains(chains);
  const secrets: Record<string, string> = {};
  for (const name of [...chains.found.keys(), ...chains.missing.keys()]) {
    const chain = chains.found.get(name);
    const ca = await (chain ? makeTestCaLike(chain) : makeCa("CN=Kedge Test CA", CA_DAYS));
    for (const role of ["cert", "key"] as const) secrets[secretName(role, name)] = ca[role];
  }
  return secrets;
}

function mapSections(
  sections: unknown,
  change: (section: Record<string, unknown>, name: string) => object,
): Record<string, object> {
  return Object.fromEntries(
    Object.entries(sections as Sections).map(([name, section]) => [name, change(section, name)]),
  );
}

/** A case may give its own iss and aud, for a policy that reads them. */
function claimsOf({ caller }: TestCase): Record<string, unknown> {
  return {
    iss: "kedge-test",
    aud: "kedge-test",
    ...caller.claims,
    [USER_CLAIM]: caller.username,
    [GROUPS_CLAIM]: caller.groups,
  };
}

function testConfig({ json }: Project, cases: readonly TestCase[], key: object): object {
  const tokens = cases.map(claimsOf);
  const audience = [...new Set(tokens.flatMap(({ aud }) => aud))];
  const methods = [...new Set(tokens.map(({ iss }) => iss))].map((issuer, index) => [
    `test-${index}`,
    { backend: "jwt", issuer, audience, keys: [key], user_claim: USER_CLAIM, groups_claim: GROUPS_CLAIM },
  ]);
  return {
    authentication: Object.fromEntries(methods),
    signing_ca: mapSections(json.signing_ca, ({ valid_hours, copy_extensions }, name) => ({
      valid_hours,
      copy_extensions,
      cert: { env: secretName("cert", name) },
      key: { env: secretName("key", name) },
    })),
    registration_authority: mapSections(json.registration_authority, (section) => ({
      ...section,
      acme: undefined,
      quota: undefined,
      enrolment_tokens: undefined,
      renewal: undefined,
      authentication: methods.map(([name]) => name),
    })),
    ledger: false,
  };
}

/** Passes on every line but the audit lines. */
function passOnPluginOutput(line: string): void {
  if (!line.startsWith('{"time":')) process.stderr.write(`${line.split("\n").map(printable).join("\n")}\n`);
}

/** The request is sent as a form, since JSON cannot carry DER. */
function formOf({ csr, validHours }: TestCase): string {
  return `valid_hours=${validHours}&csr=${Buffer.from(csr).toString("hex").replace(/../g, "%$&")}`;
}

export async function startTestWorker(project: Project, cases: readonly TestCase[]): Promise<TestWorker> {
  const { publicKey, privateKey } = await generateKeyPair("ES256");
  const script = await bundleWorker(project, testConfig(project, cases, await exportJWK(publicKey)));
  const secrets = await standInCas(project);
  const miniflare = new Miniflare(runtimeOptions({ script, secrets, port: 0, onLog: passOnPluginOutput }));
  return {
    async submit(testCase) {
      const token = await new SignJWT(claimsOf(testCase))
        .setProtectedHeader({ alg: "ES256" })
        .setExpirationTime("1h")
        .sign(privateKey);
      const response = await miniflare.dispatchFetch(
        `http://localhost/v1/sign/${encodeURIComponent(testCase.authority.name)}`,
        {
          method: "POST",
          headers: {
            Authorization: `Bearer ${token}`,
            Accept: "application/json",
            "Content-Type": testCase.validHours ? "application/x-www-form-urlencoded" : "application/pkcs10",
            "CF-Connecting-IP": testCase.ip,
          },
          body: testCase.validHours ? formOf(testCase) : testCase.csr,
        },
      );
      const body = await response.text();
      if (response.status === 200) return { pem: body };
      if (response.status === 400) return { report: JSON.parse(body) };
      throw new Failure(`The Worker answered ${response.status} to "${testCase.name}": ${body}`);
    },
    dispose: () => miniflare.dispose(),
  };
}
