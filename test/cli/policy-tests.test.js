import { readFileSync } from "node:fs";
import { join } from "node:path";
import Ajv from "ajv";
import { describe, expect, test } from "vitest";
import { atEnd, emptyFolder } from "../support/fixture.js";
import { allowing, configWith, kedge, start } from "../support/kedge.js";
import { ROOT } from "../support/scratch.js";

const fromRoot = (path) => JSON.parse(readFileSync(join(ROOT, path), "utf8"));

test.each(Object.keys(fromRoot("config.json").registration_authority.default.validators))(
  "the starter's tests fail without %s",
  async (name) => {
    const scratch = emptyFolder();
    const config = fromRoot("config.json");
    delete config.registration_authority.default.validators[name];
    scratch.write("config.json", config);
    expect(await kedge(scratch, ["test", join(ROOT, "policy.test.json")])).toMatchObject({
      status: 1,
      stdout: expect.stringContaining(`expected: refused by ${name}`),
    });
  },
);

describe("kedge test", () => {
  // Production's CA and secrets are not here.
  const scratch = emptyFolder();
  const validators = {
    ...allowing("%.{group}.example.com", "{claims.app.name}.example.com", "api.example.com", "unused.example.org")
      .validators,
    source_cidrs: { cidrs: ["10.0.0.0/8", "127.0.0.1"] },
  };
  scratch.write(
    "config.json",
    configWith(
      { default: { validators }, untried: { validators: { weak_keys: {} } } },
      { authentication: { ops: { backend: "static", user: "ops", secret: { env: "UNSET" }, groups: ["admins"] } } },
    ),
  );
  scratch.request("a");
  const run = (cases, ...words) => kedge(scratch, ["test", scratch.write("cases.json", { cases }), ...words]);
  const named = (name, more) => ({ name, csr: { subject: `CN=${name}` }, expect: "pass", ...more });

  test("--strict fails a case whose user does not exist, and --filter picks cases by name", async () => {
    const cases = [named("a.example.org", { user: "opps", expect: "fail" }), named("b.example.org")];
    expect(await run(cases, "--strict", "--filter", "A.EXAMPLE")).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/has no user "opps". The nearest is "ops"\s+0 passed, 1 failed\n$/),
    });
    expect((await run(cases, "--filter", "nothing")).status).toBe(2);
  });

  test("takes callers, claims, addresses and files, and ends with coverage", async () => {
    const { status, stdout } = await run(
      [
        named("db.admins.example.com"),
        named("db.pay.example.com", { user: "ci", groups: ["pay"], ip: "10.0.0.7" }),
        named("shop.example.com", { claims: { iss: "mine", app: { name: "shop" } } }),
        named("db.pay.example.com", { ip: "::1", expect: { fail: ["whitelist_names", "source_cidrs"] } }),
        { name: "a file", csr: "a.csr", expect: "pass" },
        { name: "not a CSR", csr: "a.key", expect: { fail: ["parse"] } },
      ],
      "--json",
    );
    expect([status, JSON.parse(stdout)]).toMatchObject([
      0,
      {
        passed: 6,
        coverage: [
          {
            ra: "default",
            never_refused: ["standards_compliance"],
            never_matched: [{ validator: "whitelist_names", pattern: "unused.example.org" }],
          },
          { ra: "untried", never_refused: ["weak_keys"], never_matched: [] },
        ],
      },
    ]);
  });

  test("shows expected and actual with the findings, and writes JUnit", async () => {
    const cases = [
      named("<a>&.example.net"),
      named("api.example.com", { expect: "fail" }),
      named("b.example.net", { expect: { fail: ["source_cidrs"] } }),
      named("api.example.com"),
    ];
    const { status, stdout } = await run(cases, "--junit", "out/junit.xml");
    expect(status).toBe(1);
    expect(stdout).toMatch(
      /expected: signed\n +actual: +refused by whitelist_names\n.*matches no allowed name.*expected: refused\n +actual: +signed.*1 passed, 3 failed/s,
    );
    expect(scratch.read("out/junit.xml")).toMatch(
      /<testsuite name="kedge" tests="4" failures="3">\n.*name="&#60;a&#62;&#38;.example.net">\n +<failure message=/,
    );
  });

  test.each([
    [[], "must hold at least one case"],
    [[named("a", { expct: 1 })], 'cases[0].expct: is not a known key. Did you mean "expect"?'],
    [[named("a", { expect: { fail: ["whitelist"] } })], 'Did you mean "whitelist_names"?'],
    [[named("a", { expect: { fail: [] } })], "must not be empty"],
    [[named("a", { ra: "defualt" })], 'Did you mean "default"?'],
    [[named("a", { csr: { key: "ec-256" } })], 'Did you mean "ec-p256"?'],
    [[named("a", { csr: { san: ["ip:10.0.0"] } })], "cases[0].csr.san[0]"],
    [[named("a", { csr: "none.csr" })], "cases[0]: Cannot read none.csr"],
  ])("refuses the cases %j", async (cases, message) => {
    expect(await run(cases)).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
  });

  test("--watch runs again on a change, and reads a file saved as UTF-16", async () => {
    scratch.write("policy.test.json", { cases: [named("api.example.com")] });
    const watching = start(scratch, ["test", "--watch"]);
    atEnd(() => watching.stop());
    await watching.waitFor(/1 passed, 0 failed.*Watching/s);
    scratch.write(
      "policy.test.json",
      Buffer.from(`\ufeff${JSON.stringify({ cases: [named("b.example.net")] })}\r\n`, "utf16le"),
    );
    await watching.waitFor(/0 passed, 1 failed.*Watching/s);
    expect((await watching.stop()).status).toBe(0);
  });
});

test("a plugin's crash is not the refusal that a case expects", async () => {
  const scratch = emptyFolder();
  scratch.write("mine.js", "export const mine = ({ csr }) => csr.missing.length;");
  scratch.write("config.json", configWith({ default: { validators: { mine: {} } } }, { plugins: ["./mine.js"] }));
  const cases = ["fail", { fail: ["mine"] }].map((expect) => ({ name: "a", csr: { subject: "CN=a" }, expect }));
  scratch.write("policy.test.json", { cases });
  expect(await kedge(scratch, ["test"])).toMatchObject({
    status: 1,
    stdout: expect.stringContaining("0 passed, 2 failed"),
  });
});

describe("the JSON Schemas", () => {
  const accepts = (name, value) => new Ajv({ strict: false }).validate(fromRoot(`dist/schema/${name}`), value);
  const withValidators = (validators) => configWith({ default: { validators } });

  test("accept what Kedge accepts", () => {
    for (const name of ["config.json", "policy.test.json"]) expect(accepts(name, fromRoot(name))).toBe(true);
    const authentication = {
      ci: { backend: "jwt", issuer: "a", audience: ["a"], keys: [{ kty: "EC" }], required_claims: { a: 1 } },
    };
    expect(
      accepts(
        "config.json",
        configWith(
          { default: { authentication: ["ops", "ci"], validators: { custom: { any: 1 } } } },
          { authentication, ledger: false },
        ),
      ),
    ).toBe(true);
  });

  test("refuse a typo, a wrong type and an unknown choice", () => {
    for (const validators of [
      { whitelist_names: { name: [] } },
      { source_cidrs: { cidrs: "a" } },
      { public_key: { allowed_keys: { ECDSA: 0 } } },
    ])
      expect(accepts("config.json", withValidators(validators))).toBe(false);
    expect(accepts("policy.test.json", { cases: [{ name: "a", csr: { key: "rsa" }, expect: "pass" }] })).toBe(false);
  });

  test.each(["config.json", "policy.test.json"])("explain every key of %s", (name) => {
    const keys = [];
    JSON.stringify(fromRoot(`dist/schema/${name}`), (key, value) => {
      if (key === "properties") keys.push(...Object.entries(value));
      return value;
    });
    expect(keys.length).toBeGreaterThan(10);
    expect(keys.filter(([, schema]) => !schema.description).map(([key]) => key)).toEqual([]);
  });
});

describe("an expectation", async () => {
  const scratch = emptyFolder();
  const validators = { ...allowing("%.example.com").validators, allowed_callers: { users: ["ops"] } };
  scratch.write(
    "config.json",
    configWith({ default: { validators, valid_hours: 8, fixups: { enforce_alternative_names_present: {} } } }),
  );
  scratch.write("empty.csr", "");
  const [good, bad] = ["a.example.com", "a.example.org"].map((name) => ({
    subject: `CN=${name}`,
    ext_key_usage: ["clientAuth"],
  }));
  const table = [
    [{ csr: bad, expect: { codes: ["name_not_allowed"] } }, true],
    [{ csr: bad, expect: { codes: ["name_denied"] } }, false],
    [{ csr: bad, user: "opps", expect: { fail: ["allowed_callers"], codes: ["caller_not_allowed"] } }, true],
    [{ csr: bad, user: "opps", expect: { fail: ["allowed_callers"], codes: ["name_not_allowed"] } }, false],
    [
      {
        csr: good,
        expect: {
          certificate: {
            san: ["A.example.com"],
            ext_key_usage: ["clientAuth"],
            key_usage: ["digitalSignature"],
            valid_hours: 8,
          },
        },
      },
      true,
    ],
    [{ csr: good, valid_hours: 0.5, expect: { certificate: { valid_hours: 0.5 } } }, true],
    [{ csr: good, valid_hours: 9, expect: { codes: ["validity_too_long"] } }, true],
    [{ csr: good, expect: { certificate: { san: [] } } }, false],
    [{ csr: good, expect: { certificate: { ext_key_usage: ["clientAuth", "serverAuth"] } } }, false],
    [{ csr: good, expect: { certificate: { valid_hours: 24 } } }, false],
    [{ csr: bad, expect: { certificate: {} } }, false],
    [{ csr: "empty.csr", expect: "fail" }, false],
    [{ csr: "empty.csr", expect: { fail: ["parse"] } }, true],
  ];
  const cases = table.map(([keys], index) => ({ name: `case ${index}`, ...keys }));
  scratch.write("policy.test.json", `// Comments are read.\n${JSON.stringify({ cases })}`);
  const { stdout, stderr } = await kedge(scratch, ["test", "--json"]);

  test.each(table.map((row, index) => [...row, index]))("%j is met: %s", (_, isMet, index) => {
    expect(JSON.parse(stdout).cases[index].ok).toBe(isMet);
  });

  test("about an unknown user comes with the nearest", () => {
    expect(stderr).toMatch(/case 2: .*"opps".*"ops"/);
  });
});

test("a validity that the real CA cannot give is not confirmed", async () => {
  const scratch = emptyFolder();
  scratch.ca("ca", { days: 2 });
  scratch.write("config.json", configWith({ default: { validators: {}, valid_hours: 100 } }));
  scratch.write("policy.test.json", {
    cases: [{ name: "a", csr: { subject: "CN=a" }, expect: { certificate: { valid_hours: 100 } } }],
  });
  expect(await kedge(scratch, ["test"])).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/valid_hours 4[78]/),
  });
});
