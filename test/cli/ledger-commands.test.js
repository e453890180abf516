import { exportJWK, generateKeyPair, SignJWT } from "jose";
import { describe, expect, test } from "vitest";
import * as der from "../support/der.js";
import { emptyFolder, folderWithCa, served } from "../support/fixture.js";
import { allowing, configWith, kedge, SECRET } from "../support/kedge.js";

const scratch = folderWithCa();
const { publicKey, privateKey } = await generateKeyPair("ES256");
const ci = { backend: "jwt", issuer: "ci", audience: "kedge", keys: [await exportJWK(publicKey)] };
const NAMES = ["%.example.com", "{claims.app}.example.net"];

function configOf(names, { authority, authentication } = {}) {
  const sections = {
    default: { ...allowing(...names), authentication: ["ops", "ci"], admin_groups: ["admins"], ...authority },
  };
  return configWith(sections, { authentication: { ci, ...authentication } });
}

const server = await served(scratch, configOf(NAMES));
const password = der.attribute("1.2.840.113549.1.9.7", der.tlv(0x0c, der.utf8("sesame")));
const token = await new SignJWT({ iss: "ci", aud: "kedge", sub: "job", app: "shop" })
  .setProtectedHeader({ alg: "ES256" })
  .setExpirationTime("1h")
  .sign(privateKey);
await server.sign(await der.request({ cn: "api.example.com" }));
await server.sign(await der.request({ cn: "db.example.com", attributes: [password] }));
await server.sign(await der.request({ cn: "shop.example.net" }), { auth: { Authorization: `Bearer ${token}` } });
await server.sign(await der.request({ cn: "db.example.org" }));
await server.sign(await der.request({ cn: "forged.example.org", spki: der.rsaKey(2n ** 2047n + 1n) }));
await server.sign(await der.request({ cn: "\x1b[2J" }));
await server.sign("nonsense");

const REMOTE = ["--url", server.url, "--user", "ops"];
const run = (...words) => kedge(scratch, words, { env: { KEDGE_SECRET: SECRET } });

describe.each([
  ["the local ledger", []],
  ["a deployed ledger", REMOTE],
])("on %s", (_, source) => {
  test("certs searches", async () => {
    const names = async (...words) =>
      JSON.parse((await run("certs", "--json", ...source, ...words)).stdout).entries.flatMap((entry) => entry.names);
    expect(await names("--expires-after", "now", "--expires-before", "2d")).toEqual([
      "shop.example.net",
      "db.example.com",
      "api.example.com",
    ]);
    expect([
      await names("--name", "API.example.com"),
      await names("--caller", "job"),
      await names("--expires-before", "6h"),
    ]).toEqual([["api.example.com"], ["shop.example.net"], []]);
    expect((await run("certs", ...source, "--limit", "1")).stdout).toMatch(
      /^EXPIRES +SERIAL +CALLER +ADDRESS +NAMES\n\S+Z {2}[0-9a-f]{32} {2}job {5}127.0.0.1 {2}shop.example.net\nThere are more/,
    );
    expect((await run("certs", ...source, "--refused")).stdout).toContain("\\u{1b}[2j");
    expect((await run("certs", ...source, "--expires-after", "soon")).stderr).toContain("must be a date or time");
  });

  test.each(
    [
      ["no change", configOf(NAMES), 0, []],
      [
        "a narrower and a wider name",
        configOf(["api.example.com", NAMES[1], "%.example.org"]),
        1,
        ["breaks db.example.com", "now_passes db.example.org"],
      ],
      [
        "a claim that was never kept",
        configOf([NAMES[0], "{claims.other}.example.net"]),
        3,
        ["undecided shop.example.net"],
      ],
      [
        "stricter rules for tokens",
        configOf(NAMES, { authentication: { ci: { ...ci, required_claims: { a: "b" } } } }),
        3,
        ["undecided shop.example.net"],
      ],
      ["a removed way in", configOf(NAMES, { authority: { authentication: "ops" } }), 1, ["breaks shop.example.net"]],
      [
        "a renamed user",
        configOf(NAMES, { authentication: { ops: { backend: "static", user: "other", secret: "a" } } }),
        1,
        ["breaks db.example.com", "breaks api.example.com"],
      ],
      [
        "a removed authority",
        configWith({ renamed: allowing() }),
        1,
        ["breaks shop.example.net", "breaks db.example.com", "breaks api.example.com"],
      ],
    ].map(([name, config, status, changes]) => ({ name, config, status, changes })),
  )("diff finds $name", async ({ config, status, changes }) => {
    const result = await run("diff", "config.json", scratch.write("new.json", config), "--json", ...source);
    const json = JSON.parse(result.stdout);
    expect([result.status, json.summary.replayed, json.changes.map(({ kind, names }) => `${kind} ${names}`)]).toEqual([
      status,
      5,
      changes,
    ]);
  });
});

test("diff says why, in words", async () => {
  const { stdout } = await run(
    "diff",
    "config.json",
    scratch.write("new.json", configOf(["api.example.com", NAMES[1], "%.example.org"])),
  );
  expect(stdout).toMatch(
    /^would fail to renew: db.example.com \(default: ops, serial .*\n {2}whitelist_names\n.*db.example.com matches no allowed name/,
  );
  expect(stdout).toContain("Replayed 5 CSRs: 1 would fail to renew and 1 would now pass.");
});

test("diff replays a folder, and names the files that it skips", async () => {
  scratch.write("requests/deep/a.der", await der.request({ cn: "a.example.com" }));
  scratch.write("requests/b.csr", der.pem(await der.request({ cn: "b.example.org" })));
  scratch.write("requests/notes.txt", "hello");
  const { status, stdout, stderr } = await run(
    "diff",
    "config.json",
    scratch.write("new.json", configOf(["%.example.org"])),
    "--csrs",
    "requests",
  );
  expect([status, stderr]).toEqual([1, expect.stringContaining("Skipped requests/notes.txt")]);
  expect(stdout).toMatch(
    /would now pass: b.example.org.*would fail to renew: a.example.com \(default: requests\/deep\/a.der\)/s,
  );
});

test("with nothing to replay, diff fails rather than pass", async () => {
  const empty = emptyFolder().folder;
  expect(await run("diff", "config.json", "config.json", "--state", empty)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("There is no ledger"),
  });
  expect(await run("diff", "config.json", "config.json", "--csrs", empty)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("no CSR"),
  });
});
