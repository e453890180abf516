import { createPrivateKey, createPublicKey, sign, X509Certificate } from "node:crypto";
import { describe, expect, test } from "vitest";
import { AcmeClient, accountKey, jws } from "../support/acme.js";
import { copying } from "../support/fleet.js";
import { IS_ON_NODE } from "../support/kedge.js";
import { CRL_URL, caOf, csrFor, revokingConfig, scratch, startRevoking } from "../support/revoking.js";
import { serialOf } from "../support/scratch.js";
import { eventually } from "../support/system.js";

function renamedConfig() {
  const config = revokingConfig(
    { signing_ca: "main" },
    { main: { ...caOf("ca", { valid_hours: 100 }), former_names: ["local"] } },
  );
  const { default: authority } = config.registration_authority;
  delete config.signing_ca.local;
  return { ...config, registration_authority: { servers: { ...authority, former_names: ["default"] } } };
}

const server = await startRevoking({
  first: revokingConfig(),
  second: revokingConfig(),
  off: revokingConfig({}, { local: caOf("ca") }),
  rotated: revokingConfig({ signing_ca: "next" }, { local: caOf("ca", {}), next: caOf("next", {}) }),
  broken: revokingConfig({}, { local: caOf("ca", {}), old: caOf("unset", {}) }),
  replaced: revokingConfig({}, { local: caOf("next", {}) }),
  renamed: renamedConfig(),
});
const { issued, revoke, isRevoked, crl, entry, sql } = server;
const statesOf = async (...certificates) => {
  const states = [];
  for (const certificate of certificates) states.push(await isRevoked(certificate));
  return states;
};
const numberOf = (text) => Number(/CRL Number: *\n *(\d+)/.exec(text)[1]);
const findingsOf = ({ json }) =>
  json.results.flatMap(({ validator, findings }) => findings.map(({ code }) => `${validator}: ${code}`));

describe("POST /v1/revoke", () => {
  test("revokes the caller's own certificate, on every server at once, and records who, when and why", async () => {
    const [gone, kept] = [await issued(), await issued()];
    expect(await isRevoked(gone, { app: "second" })).toBe(false);
    expect((await revoke({ serial: gone.serial, reason: "superseded" })).json).toEqual({
      revoked: 1,
      already_revoked: 0,
      certificates: [{ serial: gone.serial, caller: "web", names: ["api.example.com"], not_after: expect.any(String) }],
      key_blocked: false,
      own_only: true,
      dry_run: false,
    });
    expect([...(await statesOf(gone, kept)), await isRevoked(gone, { app: "second" })]).toEqual([true, false, true]);
    const recorded = await entry(gone);
    expect(recorded).toMatchObject({ revoked_by: "web", revocation_reason: "superseded" });
    expect(Date.parse(recorded.revoked_at)).toBeGreaterThanOrEqual(Date.parse(recorded.decided_at));
    expect(Object.keys(await entry(kept)).filter((key) => /revo|issuer|key|quota/.test(key))).toEqual([]);
    const line = await eventually("its audit line", () =>
      server.audit().find(({ serials }) => serials?.includes(gone.serial)),
    );
    expect(line).toMatchObject({
      event: "revoked",
      authority: "default",
      user: "web",
      method: "ops",
      reason: "superseded",
    });
  });

  test("changes nothing the second time, nor in a dry run", async () => {
    const certificate = await issued();
    expect((await revoke({ serial: certificate.serial, reason: "keyCompromise", dry_run: true })).json).toMatchObject({
      revoked: 1,
      dry_run: true,
    });
    expect([await isRevoked(certificate), (await server.sign(certificate.csr)).status]).toEqual([false, 200]);
    await revoke({ serial: certificate.serial, reason: "superseded" });
    const before = [await entry(certificate), await crl()];
    expect((await revoke({ serial: certificate.serial }, { user: "ops" })).json).toMatchObject({
      revoked: 0,
      already_revoked: 1,
    });
    expect([await entry(certificate), await crl()]).toEqual(before);
  });

  test("keeps a caller from another's certificate, and an admin from another authority's", async () => {
    const certificate = await issued(csrFor("mine.example.com"));
    const reason = "keyCompromise";
    const statuses = [];
    for (const [fields, settings] of [
      [{ serial: certificate.serial }, { user: "pay" }],
      [{ name: "mine.example.com" }, { user: "pay" }],
      [{ caller: "web" }, { user: "pay" }],
      [{ serial: certificate.serial }, { user: "ops", ra: "other" }],
      [{ serial: certificate.serial }, { user: null }],
      [{ serial: certificate.serial }, { headers: { "Sec-Fetch-Site": "cross-site" } }],
    ])
      statuses.push((await revoke({ ...fields, reason }, settings)).status);
    expect(statuses).toEqual([404, 404, 403, 404, 401, 403]);
    expect([await isRevoked(certificate), (await server.sign(certificate.csr)).status]).toEqual([false, 200]);
  });

  test("takes the live certificates of a name, or of a caller", async () => {
    const all = [];
    for (const [name, user] of [
      ["n.example.com", "ci"],
      ["n.example.com", "db"],
      ["o.example.com", "db"],
      ["o.example.com", "ci"],
    ])
      all.push(await issued(csrFor(name), { user }));
    await revoke({ name: "N.Example.com." }, { user: "ci" });
    expect(await statesOf(...all)).toEqual([true, false, false, false]);
    expect((await revoke({ name: "n.example.com" }, { user: "ops" })).json).toMatchObject({
      revoked: 1,
      already_revoked: 1,
      own_only: false,
    });
    await revoke({ caller: "db" }, { user: "ops" });
    expect(await statesOf(...all)).toEqual([true, true, true, false]);
  });

  test("takes a form, and a serial as OpenSSL and browsers print it", async () => {
    const certificate = await issued();
    const body = new URLSearchParams({ serial: `00:${certificate.serial.toUpperCase().match(/../g).join(":")}` });
    expect((await server.call("/v1/revoke/default", { method: "POST", body })).json.revoked).toBe(1);
    expect((await entry({ serial: body.get("serial") })).serial).toBe(certificate.serial);
  });

  test.each([
    [{}, "exactly one"],
    [{ serial: "5f", caller: "web" }, "exactly one"],
    [{ caller: "" }, "is empty"],
    [{ name: "%" }, "not a pattern"],
    [{ serial: "x' OR 1=1" }, "hexadecimal"],
    [{ serial: 5 }, "must be a string"],
    [{ caller: "web", reason: "keycompromise" }, 'Did you mean "keyCompromise"'],
    [{ caller: "web", reason: "certificateHold" }, "final"],
    [{ caller: "web", reason: "toString" }, "not a reason"],
    [{ caller: "web", reson: "keyCompromise" }, 'Did you mean "reason"'],
    [{ caller: "web", dryrun: true }, 'Did you mean "dry_run"'],
    [{ caller: "web", dry_run: 1 }, "true or false"],
    [[], "must be an object"],
  ])("refuses %j", async (fields, said) => {
    expect(await revoke(fields)).toMatchObject({
      status: 400,
      json: { error: { message: expect.stringContaining(said) } },
    });
  });

  test("goes through more certificates than one statement takes, into a CRL of more than one read", async () => {
    const { serial } = await issued(csrFor(), { user: "log" });
    const columns =
      "request_id, authority, outcome, decided_at, caller, caller_groups, claims, method, policy_hash, names, issuer, key_id";
    await sql(
      `WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 10500)
       INSERT INTO decisions (${columns}, serial, expires_at) SELECT ${columns}, printf('7e%030x', i), expires_at + i % 3 FROM decisions, n WHERE serial = ?`,
      serial,
    );
    const { json } = await revoke({ caller: "log" }, { user: "log" });
    expect([json.revoked, json.certificates.length]).toEqual([10_501, 100]);
    expect(new Set((await crl()).match(/Serial Number: 7E0{20}\w+/g)).size).toBe(10_500);
    await sql("DELETE FROM decisions WHERE caller = 'log'");
  });
});

describe("keyCompromise", () => {
  test.each(["P-256", "P-384", "rsa", "ed25519"])(
    "revokes the authority's other certificates for a %s key, and no other key's",
    async (key) => {
      const stolen = await issued(csrFor("a.example.com", key));
      const sibling = await issued(csrFor("b.example.com", stolen.csr), { user: "pay" });
      const elsewhere = await issued(stolen.csr, { ra: "other" });
      const unrelated = await issued(csrFor("a.example.com", key));
      expect((await revoke({ serial: stolen.serial, reason: "keyCompromise" }, { user: "ops" })).json).toMatchObject({
        revoked: 2,
        key_blocked: true,
      });
      expect(await statesOf(stolen, sibling, elsewhere, unrelated)).toEqual([true, true, false, false]);
      expect([(await server.sign(sibling.csr)).status, (await server.sign(unrelated.csr)).status]).toEqual([400, 200]);
    },
  );

  test("blocks the key under every protocol and authority, with revocation off, and after pruning", async () => {
    const { csr, serial } = await issued();
    await revoke({ serial, reason: "keyCompromise" });
    await sql("UPDATE decisions SET expires_at = 1 WHERE serial = ?", serial);
    await server.runSchedule();
    await eventually("the row to be pruned", async () => !(await entry({ serial })));
    const refusal = await server.sign(csr, { app: "off", ra: "other" });
    expect([refusal.status, findingsOf(refusal)]).toEqual([400, ["issuable: key_compromised"]]);
    expect((await server.sign(csr, { route: "check" })).json).toEqual(refusal.json);
    expect(
      await server.call("/.well-known/est/default/simpleenroll", { method: "POST", body: csr.der.toString("base64") }),
    ).toMatchObject({ status: 400, json: refusal.json });
    const client = await server.account();
    expect(await client.finalize(await client.order(["api.example.com"]), csr.der)).toMatchObject({
      error: "badCSR",
      text: expect.stringContaining("Make a new key"),
    });
    const { entries } = (await server.call("/v1/certs/other?outcome=refused", { user: "ops" })).json;
    expect(entries[0]).toMatchObject({ report: refusal.json, certificate: null });
  });

  test("from an ordinary caller who has a copy of a CSR, leaves the key's owner alone", async () => {
    const owners = await issued();
    const [copy, second] = [await issued(owners.csr, { user: "pay" }), await issued(owners.csr, { user: "pay" })];
    const { json } = await revoke({ serial: copy.serial, reason: "keyCompromise" }, { user: "pay" });
    expect(json).toMatchObject({ revoked: 2, key_blocked: true, own_only: true });
    expect(await statesOf(copy, second, owners)).toEqual([true, true, false]);
    const verdicts = async (user) => [
      (await server.sign(owners.csr, { user })).status,
      (await server.sign(owners.csr, { user, route: "check" })).json.verdict,
    ];
    expect([await verdicts("pay"), await verdicts("web")]).toEqual([
      [400, "fail"],
      [200, "pass"],
    ]);
    await revoke({ serial: copy.serial, reason: "keyCompromise" }, { user: "ops" });
    expect([await isRevoked(owners), await verdicts("web")]).toEqual([true, [400, "fail"]]);
  });

  test("finds a key among more live certificates than one statement reads", async () => {
    const first = await issued();
    await sql(copying("issued", 4500, { decided: "now", expires: "now + 86400000 + i % 7", caller: "'log'" }));
    const last = await issued(first.csr, { user: "pay" });
    await sql("UPDATE decisions SET expires_at = expires_at + 3600000 WHERE serial = ?", last.serial);
    const middle = await issued(first.csr, { user: "db" });
    const { json } = await revoke({ serial: middle.serial, reason: "keyCompromise" }, { user: "ops" });
    expect(json.certificates.map(({ serial }) => serial).sort()).toEqual(
      [first, middle, last].map(({ serial }) => serial).sort(),
    );
    await sql("DELETE FROM decisions WHERE caller = 'log'");
  });

  test("knows an RSA key again when it is marked for PSS alone", async () => {
    const { csr, serial } = await issued(csrFor("a.example.com", "rsa"));
    await revoke({ serial, reason: "keyCompromise" });
    const pkcs8 = createPrivateKey(scratch.read(csr.keyFile)).export({ type: "pkcs8", format: "der" }).toString("hex");
    const marked = Buffer.from(pkcs8.replace("300d06092a864886f70d0101010500", "300b06092a864886f70d01010a"), "hex");
    marked.writeUInt16BE(marked.length - 4, 2);
    const keyFile = scratch.write("pss.der", marked);
    expect(findingsOf(await server.sign(csrFor("a.example.com", { keyFile })))).toEqual(["issuable: key_compromised"]);
  });

  test("replaces a lesser reason, and reaches from a certificate that has expired", async () => {
    const old = await issued();
    const live = await issued(old.csr);
    await revoke({ serial: live.serial, reason: "superseded" });
    const { revoked_at } = await entry(live);
    await sql("UPDATE decisions SET expires_at = ? WHERE serial = ?", Date.now() - 1000, old.serial);
    await revoke({ serial: old.serial, reason: "keyCompromise" });
    expect(await entry(live)).toMatchObject({ revoked_at, revocation_reason: "keyCompromise" });
    expect(await crl()).toMatch(new RegExp(`${live.serial}(?:.*\\n){4} *Key Compromise`, "i"));
  });

  test("leaves no live certificate for a key that is being signed meanwhile", async () => {
    const { csr, serial } = await issued(csrFor("race.example.com"));
    const signings = Array.from({ length: 4 }, async () => {
      while ((await server.sign(csr, { app: "second" })).status === 200);
    });
    await revoke({ serial, reason: "keyCompromise" });
    await Promise.all(signings);
    expect(
      await sql("SELECT serial FROM decisions WHERE names LIKE '%race%' AND outcome = 'issued' AND revoked_at IS NULL"),
    ).toEqual([]);
  });

  test("reaches rows that were written before the ledger had keys and issuers", async () => {
    const first = await issued();
    const [second, other] = [await issued(first.csr, { user: "pay" }), await issued()];
    await sql("UPDATE decisions SET issuer = NULL, key_id = NULL WHERE revoked_at IS NULL");
    await revoke({ serial: first.serial, reason: "keyCompromise" }, { user: "ops" });
    expect([...(await statesOf(first, second, other)), (await server.sign(first.csr)).status]).toEqual([
      true,
      true,
      false,
      400,
    ]);
  });
});

describe("revoking by the certificate", () => {
  const lose = ({ serial }) => sql("DELETE FROM decisions WHERE serial = ?", serial);

  test("works for its owner while the ledger has it, and for an admin alone once it is lost", async () => {
    const [kept, lost] = [await issued(), await issued()];
    const sibling = await issued(lost.csr);
    await lose(lost);
    expect((await revoke({ certificate: kept.pem }, { user: "pay" })).status).toBe(404);
    expect((await revoke({ certificate: kept.pem })).json.revoked).toBe(1);
    expect((await revoke({ certificate: lost.pem })).status).toBe(404);
    const asAdmin = (more) => revoke({ certificate: lost.pem, reason: "keyCompromise", ...more }, { user: "ops" });
    expect([(await asAdmin({ dry_run: true })).json.revoked, await entry(lost)]).toEqual([1, undefined]);
    expect([(await asAdmin()).json.revoked, (await asAdmin()).json.already_revoked]).toEqual([2, 2]);
    expect(await statesOf(kept, lost, sibling)).toEqual([true, true, true]);
    expect(await entry(lost)).toMatchObject({ caller: "(unknown)", names: ["api.example.com"], revoked_by: "ops" });
  });

  test("reaches a certificate of a retired CA", async () => {
    const lost = await issued();
    await lose(lost);
    expect((await revoke({ certificate: lost.pem }, { user: "ops", app: "rotated" })).status).toBe(200);
    expect(await isRevoked(lost)).toBe(true);
  });

  test("refuses a forgery, another CA's certificate, another authority's, and the CA's own", async () => {
    const [genuine, lost, elsewhere] = [await issued(), await issued(), await issued(csrFor(), { ra: "other" })];
    await lose(lost);
    scratch.ca("forged", { extra: ["-set_serial", `0x${genuine.serial}`] });
    const altered = Buffer.from(new X509Certificate(lost.pem).raw.toString("latin1").replace("api.", "apx."), "latin1");
    const statuses = [];
    for (const certificate of [
      scratch.read("forged.crt"),
      String(new X509Certificate(altered)),
      scratch.read("next.crt"),
      elsewhere.pem,
      scratch.read("ca.crt"),
      genuine.csr.pem,
      "x",
    ])
      statuses.push((await revoke({ certificate }, { user: "ops" })).status);
    expect([statuses, await statesOf(genuine, lost, elsewhere)]).toEqual([
      [404, 404, 404, 404, 404, 400, 400],
      [false, false, false],
    ]);
  });
});

describe("former_names", () => {
  const renamed = { app: "renamed", ra: "servers" };

  test("keeps an authority's certificates searchable and revocable, and its CA's CRL at the old URL", async () => {
    const old = await issued(csrFor("renamed.example.com"));
    const [fresh, byOldRoute] = [await issued(old.csr, renamed), await issued(old.csr, { app: "renamed" })];
    const { json } = await server.call("/v1/certs/servers?name=renamed.example.com", { ...renamed, user: "ops" });
    expect(json.entries.map(({ authority }) => authority)).toEqual(["servers", "servers", "default"]);
    expect((await revoke({ serial: fresh.serial, reason: "keyCompromise" }, renamed)).json.revoked).toBe(3);
    for (const ca of ["local", "main"])
      for (const certificate of [old, byOldRoute])
        expect(await isRevoked(certificate, { app: "renamed", ca })).toBe(true);
  });

  test("keeps ACME accounts working at the old directory", async () => {
    const client = await server.account();
    client.transport = server.via("renamed");
    const { json } = await client.finalize(await client.order(["api.example.com"]), csrFor().der);
    const { text } = await client.post(json.certificate, "");
    expect(await sql("SELECT authority FROM decisions WHERE serial = ?", serialOf(text))).toEqual([
      { authority: "servers" },
    ]);
  });

  test("crl.valid_hours sets how long a CRL is good for", async () => {
    const nextUpdate = Date.parse(/Next Update: (.*)/.exec(await crl({ app: "renamed" }))[1]);
    expect(Math.ceil((nextUpdate - Date.now()) / 3_600_000)).toBe(100);
  });
});

describe("/healthz", () => {
  test.each([
    ["revocations", "UPDATE OF revoked_at ON decisions", async () => await revoke({ serial: (await issued()).serial })],
    ["ACME orders", "INSERT ON acme_orders", async () => await (await server.account()).order(["api.example.com"])],
  ])("is 503 from when %s cannot be written until they can", async (_, write, attempt) => {
    await issued();
    await sql(`CREATE TRIGGER broken BEFORE ${write} BEGIN SELECT RAISE(ABORT, 'disk I/O error'); END`);
    const health = async () => (await server.call("/healthz")).status;
    const whileBroken = [(await attempt()).status, await health(), await health()];
    await sql("DROP TRIGGER broken");
    expect([whileBroken, await health()]).toEqual([[503, 503, 503], 200]);
    expect(await sql("SELECT id FROM decisions WHERE authority = ''")).toEqual([]);
  });
});

describe("GET /v1/crl", () => {
  test("is a version 2 CRL whose number rises, with a backdated thisUpdate", async () => {
    const certificate = await issued();
    expect(
      scratch.openssl(
        "x509",
        "-in",
        scratch.write("leaf.crt", certificate.pem),
        "-noout",
        "-ext",
        "crlDistributionPoints",
      ),
    ).toContain(`URI:${CRL_URL}`);
    const before = await crl();
    await revoke({ serial: certificate.serial });
    const after = await crl();
    expect(after).toMatch(/Version 2 .*Authority Key Identifier/s);
    expect(after).not.toMatch(/Unspecified|Issuing Distribution/i);
    expect(numberOf(after)).toBeGreaterThan(numberOf(before));
    expect(numberOf(await crl({ app: "second" }))).toBe(numberOf(after));
    const time = (label) => Date.parse(new RegExp(`${label} Update: (.*)`).exec(after)[1]);
    expect([time("Last") <= Date.now() - 60_000, time("Next") > Date.now() + 6 * 3_600_000]).toEqual([true, true]);
  });

  test("is valid at once after a revocation that was dated by a clock that was ahead", async () => {
    const [early, late] = [await issued(), await issued()];
    await revoke({ serial: early.serial });
    const before = numberOf(await crl());
    await sql("UPDATE decisions SET revoked_at = revoked_at + 172800000 WHERE serial = ?", early.serial);
    await sql("UPDATE crl_changes SET changed_at = changed_at + 172800000");
    await revoke({ serial: late.serial });
    const text = await crl();
    expect([await statesOf(early, late), numberOf(text) > before]).toEqual([[true, true], true]);
    expect(Math.max(...text.match(/(?<=Revocation Date: ).*/g).map(Date.parse))).toBeLessThan(Date.now());
    await sql("UPDATE crl_changes SET changed_at = ?", Date.now());
  });

  test("is DER, or PEM, and is signed once for any number of strangers", async () => {
    await revoke({ serial: (await issued()).serial });
    const get = (query = "", headers = {}) => server.call(`/v1/crl/local${query}`, { user: null, headers });
    const replies = await Promise.all(Array.from({ length: 20 }, () => get()));
    // An ECDSA signature is different each time.
    expect(new Set(replies.map(({ bytes }) => bytes.toString("hex"))).size).toBe(1);
    const [{ headers, bytes }] = replies;
    expect(headers.get("Content-Type")).toBe("application/pkix-crl");
    expect((await get("?format=pem")).text.replace(/\n/g, "")).toBe(
      `-----BEGIN X509 CRL-----${bytes.toString("base64")}-----END X509 CRL-----`,
    );
    expect([
      (await get("", { "If-None-Match": headers.get("ETag") })).status,
      (await get("?format=xml")).status,
    ]).toEqual([304, 400]);
  });

  test("lists a certificate until after its expiry, and then no longer", async () => {
    const [recent, old] = [await issued(), await issued()];
    for (const [{ serial }, hours] of [
      [recent, 2],
      [old, 14],
    ]) {
      await sql("UPDATE decisions SET expires_at = ? WHERE serial = ?", Date.now() - hours * 3_600_000, serial);
      await revoke({ serial });
    }
    expect(await statesOf(recent, old)).toEqual([true, false]);
  });

  test("is still served by a CA that no authority uses, and each lists only its own", async () => {
    const [old, fresh] = [await issued(), await issued(csrFor(), { app: "rotated" })];
    for (const { serial } of [old, fresh]) expect((await revoke({ serial }, { app: "rotated" })).status).toBe(200);
    const next = { app: "rotated", ca: "next", root: "next.crt" };
    expect([await isRevoked(old, { app: "rotated" }), await isRevoked(fresh, next)]).toEqual([true, true]);
    expect((await crl(next)).match(/(?<=Serial Number: )\w+/g)).toEqual([fresh.serial.toUpperCase()]);
  });

  test("says so where no client could learn of a revocation", async () => {
    const certificate = await issued();
    const codeOf = ({ status, json }) => [status, json.error.code];
    expect(codeOf(await server.call("/v1/crl/local", { app: "off" }))).toEqual([404, "crl_off"]);
    expect(codeOf(await server.call("/v1/crl/default"))).toEqual([404, "crl_off"]);
    expect(codeOf(await revoke({ serial: certificate.serial }, { app: "off" }))).toEqual([404, "revocation_off"]);
    expect(await isRevoked(certificate)).toBe(false);
    for (const _ of ["now", "again"])
      expect(codeOf(await revoke({ serial: certificate.serial }, { app: "replaced" }))).toEqual([409, "not_published"]);
    expect(await isRevoked(certificate)).toBe(true);
  });

  test.each(["crl_changes", "decisions"])("is 503, and never empty, without the table %s", async (table) => {
    await revoke({ serial: (await issued()).serial });
    await sql(`ALTER TABLE ${table} RENAME TO away`);
    const { status } = await server.call("/v1/crl/local");
    await sql(`ALTER TABLE away RENAME TO ${table}`);
    expect(status).toBe(503);
    await eventually("it to recover", async () => (await server.call("/v1/crl/local")).status === 200);
  });
});

describe("ACME's revokeCert", () => {
  const payloadOf = ({ pem }, reason) => ({ certificate: new X509Certificate(pem).raw.toString("base64url"), reason });
  const byAccount = (client, ...asked) => client.post(client.directory.revokeCert, payloadOf(...asked));
  const keyOf = ({ keyFile }) => {
    const key = createPrivateKey(scratch.read(keyFile));
    return {
      alg: "ES256",
      jwk: createPublicKey(key).export({ format: "jwk" }),
      sign: (data) => sign("sha256", data, { key, dsaEncoding: "ieee-p1363" }),
    };
  };
  async function byKey(key, ...asked) {
    const client = await AcmeClient.at(`${server.url}/acme/default/directory`);
    const url = client.directory.revokeCert;
    return await client.send(url, jws(key, { url, nonce: await client.nonce(), jwk: key.jwk }, payloadOf(...asked)));
  }

  test("takes an account of the certificate's user, once, and then suggests renewing now", async () => {
    const certificate = await issued();
    const [own, foreign] = [await server.account(), await server.account("ops")];
    expect((await byAccount(foreign, certificate)).error).toBe("unauthorized");
    for (const reason of [6, 7, 8, 11, "1"])
      expect((await byAccount(own, certificate, reason)).error).toBe("badRevocationReason");
    expect(await isRevoked(certificate)).toBe(false);
    expect([(await byAccount(own, certificate, 4)).status, (await byAccount(own, certificate)).error]).toEqual([
      200,
      "alreadyRevoked",
    ]);
    expect(await entry(certificate)).toMatchObject({ revoked_by: "web", revocation_reason: "superseded" });
    const issuerKey = /(?:\w\w:)+\w\w/
      .exec(scratch.openssl("x509", "-in", "ca.crt", "-noout", "-ext", "subjectKeyIdentifier"))[0]
      .replaceAll(":", "");
    const id = [issuerKey, certificate.serial].map((hex) => Buffer.from(hex, "hex").toString("base64url")).join(".");
    const { start, end } = (await (await fetch(`${own.directory.renewalInfo}/${id}`)).json()).suggestedWindow;
    expect([start < end, Date.parse(end) < Date.now()]).toEqual([true, true]);
  });

  test("takes the certificate's key, with no account", async () => {
    const certificate = await issued();
    const copy = await issued(certificate.csr, { user: "pay" });
    expect((await byAccount(await server.account("pay"), copy, 1)).status).toBe(200);
    expect([await isRevoked(certificate), (await server.sign(certificate.csr)).status]).toEqual([false, 200]);
    const another = await issued(certificate.csr, { user: "db" });
    expect((await byKey(keyOf(certificate.csr), another, 1)).status).toBe(200);
    expect([await isRevoked(certificate), (await server.sign(certificate.csr)).status]).toEqual([true, 400]);
  });

  test("writes nothing for another key, or for a forged certificate with the same serial", async () => {
    const certificate = await issued();
    scratch.ca("forged", { extra: ["-set_serial", `0x${certificate.serial}`] });
    const nonces = () => sql("SELECT count(*) FROM acme_nonces");
    const before = await nonces();
    expect((await byKey(accountKey(), certificate, 1)).error).toBe("unauthorized");
    expect((await byKey(keyOf({ keyFile: "forged.key" }), { pem: scratch.read("forged.crt") }, 1)).status).toBe(404);
    expect([await isRevoked(certificate), await nonces()]).toEqual([false, before]);
  });

  test("refuses what is no certificate", async () => {
    const client = await server.account();
    for (const payload of [{}, { certificate: "MAA" }, ""])
      expect((await client.post(client.directory.revokeCert, payload)).error).toBe("malformed");
  });
});

describe("GET /v1/crl", () => {
  const all = (app, { query = "", headers } = {}) => server.call(`/v1/crl${query}`, { app, user: null, headers });

  test("has the CRL of each CA, and a tag that changes with a revocation", async () => {
    const { text, headers } = await all("rotated");
    const issuers = text
      .split(/(?=-----BEGIN)/)
      .map((pem) => scratch.openssl("crl", "-in", scratch.write("one.crl", pem), "-noout", "-issuer").trim());
    expect(issuers).toEqual([expect.stringMatching(/CN ?= ?ca$/), expect.stringMatching(/CN ?= ?next$/)]);
    const statusIfChanged = async () =>
      (await all("rotated", { headers: { "If-None-Match": headers.get("ETag") } })).status;
    expect(await statusIfChanged()).toBe(304);
    await revoke({ serial: (await issued()).serial });
    expect(await statusIfChanged()).toBe(200);
  });

  test("is never an empty list or a part of the list", async () => {
    const replies = [await all("off"), await all("first", { query: "?format=der" })];
    expect(replies.map(({ status }) => status)).toEqual([404, 400]);
    // `kedge serve` does not start with a CA that does not load.
    if (!IS_ON_NODE) expect((await all("broken")).status).toBe(503);
  });
});
