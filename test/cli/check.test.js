import { join } from "node:path";
import { expect, test } from "vitest";
import { emptyFolder } from "../support/fixture.js";
import { allowing, CLI, configWith, kedge, launch } from "../support/kedge.js";
import { ROOT } from "../support/scratch.js";
import { findProgram } from "../support/system.js";

// No CA and no secret exists here: check and lint need neither.
const scratch = emptyFolder();
const authentication = {
  ops: { backend: "static", user: "ops", secret: { env: "UNSET" }, groups: ["web"] },
  ci: { backend: "jwt", issuer: "a", audience: "a", jwks_url: "https://issuer.invalid/keys", groups_claim: "teams" },
};
const bound = { ...allowing("api.{group}.com", "api.{claims.team}.com"), authentication: ["ops", "ci"] };
scratch.write(
  "config.json",
  configWith(
    { default: allowing("%.example.com"), bound, inside: { validators: { source_cidrs: { cidrs: ["10.0.0.0/8"] } } } },
    { authentication },
  ),
);
const good = scratch.request("good");
scratch.request("bad", { subject: "/CN=\x1b[31m.example.org" });
scratch.request("web", { subject: "/CN=api.web.com" });

test.each([
  ["good.csr", 0, "Passed"],
  ["good.csr --user opps", 0, 'The nearest is "ops"'],
  ["web.csr --ra bound --user job --claim team=pay", 3, "depends_on_caller"],
  ["good.csr --valid-hours 25", 1, "24 hours"],
  ["good.csr bad.csr", 1, "bad.csr\nRefused"],
  ["good.key", 1, "treat it as exposed"],
  ["/dev/zero", 1, "over the limit"],
  ["good.csr --ra inside", 3, "deferred  source_cidrs"],
  ["good.csr --ra inside --ip 10.0.0.1", 0, "Passed"],
  ["good.csr --ra inside --ip ::1", 1, "Requests from ::1"],
  ["web.csr --ra bound", 3, "only for a caller who fits"],
  ["web.csr --ra bound --user ops", 0, "Passed"],
  ["web.csr --ra bound --user ops --group pay", 1, "matches no allowed name"],
  ["web.csr --ra bound --user job", 3, "api.{claims.team}.com"],
  ["web.csr --ra bound --user job --claim team=web", 0, "Passed"],
  ["missing.csr", 2, "Cannot read missing.csr: there is no such file"],
  ["good.csr --ra insde", 2, 'Did you mean "inside"?'],
  ["good.csr --ip 10.0.0", 2, "--ip takes"],
  ["good.csr --group web", 2, "need --user"],
  ["good.csr --config none.json", 2, "Cannot read the config none.json"],
  ["good.csr --jsn", 2, "Did you mean --json?"],
  ["--help", 0, "Examples:"],
])("check %s ends with %i", async (words, expected, text) => {
  const { status, stdout, stderr } = await kedge(scratch, ["check", ...words.split(" ")]);
  expect([status, stdout + stderr]).toEqual([expected, expect.stringContaining(text)]);
  expect(stdout).not.toContain("\x1b");
});

test("--json gives the report of standard input, or one a line with its file", async () => {
  expect(JSON.parse((await kedge(scratch, ["check", "-", "--json"], { input: good })).stdout)).toMatchObject({
    verdict: "pass",
    warnings: [{ code: "no_san" }],
  });
  const lines = (await kedge(scratch, ["check", "good.csr", "bad.csr", "--json"])).stdout.trim().split("\n");
  expect(lines.map((line) => JSON.parse(line))).toMatchObject([
    { file: "good.csr", verdict: "pass" },
    { file: "bad.csr", verdict: "fail" },
  ]);
});

test.runIf(process.platform === "linux" && findProgram("script"))(
  "output is coloured on a terminal, unless NO_COLOR is set",
  async () => {
    const onTerminal = async (env) =>
      (
        await launch("script", ["-qc", `'${process.execPath}' '${CLI}' check good.csr`, "/dev/null"], {
          cwd: scratch.folder,
          env: { TERM: "xterm", ...env },
        }).finished
      ).stdout;
    expect(await onTerminal()).toContain("\x1b[32mPassed");
    expect(await onTerminal({ NO_COLOR: "1" })).toMatch(/^Passed/m);
  },
);

test("lint prints each warning with its fix, and --ignore accepts one", async () => {
  const validators = {
    standards_compliance: {},
    common_name: { allowed_domains: [".a.org"] },
    subject: { allowed: { CN: ["%"] } },
    ext_key_usage: { allowed_usage: ["serverAuth"] },
  };
  scratch.write("old.json", configWith({ default: { validators } }));
  const lint = (...words) => kedge(scratch, ["lint", "--config", "old.json", ...words]);
  const { status, stdout } = await lint();
  expect([status, stdout]).toEqual([
    1,
    expect.stringMatching(/inline_secret.*san_unchecked.*"\*\*\.a\.org".*How that differs.*3 warnings/s),
  ]);
  expect(
    JSON.parse((await lint("--json", "--ignore", "inline_secret")).stdout).warnings.map(({ code }) => code),
  ).toEqual(["san_unchecked", "deprecated_validator"]);
  expect(
    (await lint(...["inline_secret", "san_unchecked", "deprecated_validator"].flatMap((code) => ["--ignore", code])))
      .status,
  ).toBe(0);
  expect((await lint("--ignore", "inline")).status).toBe(2);
});

test.each(["config.json", "docs/examples/config.json"])("%s lints clean", async (path) => {
  expect(await kedge(scratch, ["lint", "--config", join(ROOT, path)])).toMatchObject({ status: 0 });
});

test("check takes a name in place of a file, but a missing file stays an error", async () => {
  const statusOf = async (argument) => (await kedge(scratch, ["check", argument])).status;
  expect(await Promise.all(["a.example.com", "a.example.org", "missing.csr"].map(statusOf))).toEqual([0, 1, 2]);
});
