import { createHmac, X509Certificate } from "node:crypto";
import { describe, expect, test } from "vitest";
import { AcmeClient, accountKey, identifiers, jws, macKey } from "../support/acme.js";
import { startApps } from "../support/apps.js";
import * as der from "../support/der.js";
import { folderWithCa } from "../support/fixture.js";
import { allowing, basic, IS_ON_NODE, SECRET } from "../support/kedge.js";
import { startWorker, workerConfig } from "../support/worker.js";

const scratch = folderWithCa();
const ACME_SECRET = crypto.randomUUID();
const bindings = { CERT: scratch.read("ca.crt"), KEY: scratch.read("ca.key"), ACME_SECRET };
const authority = {
  ...allowing("%.example.com", "*.wild.example.com", "%.{group}.example.net", "10.0.0.0/8", "2001:db8::/32"),
  admin_groups: ["admins"],
  acme: { secret: { env: "ACME_SECRET" } },
};
authority.validators.ext_key_usage = { allowed_usage: ["serverAuth"] };
const fenced = { ...authority, validators: { source_cidrs: { cidrs: ["192.0.2.0/24"] } } };
const named = { ...authority, signing_ca: "slow", fixups: { common_name_from_san: {} } };

function configWithUsers(users) {
  const ops = { backend: "static", user: "ops", secret: SECRET, groups: ["admins"], users };
  return workerConfig(
    { default: authority, other: authority, named, fenced, off: allowing("a") },
    {
      authentication: { ops },
      signing_ca: { slow: { cert: { env: "CERT" }, key: { env: "KEY" }, backdate_seconds: 43_200 } },
      throttle: { failures: 1000 },
    },
  );
}

const web = { secret: SECRET, groups: ["web"] };
const VARIANTS = {
  first: { web },
  second: { web },
  removed: {},
  rekeyed: { web: { secret: "another" } },
  moved: { web: { ...web, groups: ["pay"] } },
};
const start = () =>
  startApps(
    Object.fromEntries(Object.entries(VARIANTS).map(([name, users]) => [name, configWithUsers(users)])),
    bindings,
  );

const worker = await start();
const { via } = worker;
const eabOf = async (ra = "default", { url } = worker, headers = basic("web")) =>
  await (await fetch(`${url}/v1/eab/${ra}`, { method: "POST", headers })).json();
const eab = await eabOf();
const count = async (table, { sql } = worker) => (await sql(`SELECT count(*) AS n FROM ${table}`))[0].n;
const issuedCount = () => count("decisions WHERE outcome = 'issued'");
const CSR = await der.request({ san: ["dns:a.example.com"] });

async function registered(binding = eab, key = undefined) {
  const client = await AcmeClient.at(binding.directory, key);
  expect((await client.register(binding)).status).toBe(201);
  return client;
}

function renewalIdOf(pem) {
  const { serialNumber } = new X509Certificate(pem);
  const keyId = scratch
    .openssl("x509", "-in", "ca.crt", "-noout", "-ext", "subjectKeyIdentifier")
    .split("\n")[1]
    .replace(/\W/g, "");
  return [keyId, serialNumber].map((hex) => Buffer.from(hex, "hex").toString("base64url")).join(".");
}

async function certificateOf(client, order, csr) {
  const { json } = await client.finalize(order, csr);
  return (await client.post(json.certificate)).text;
}

test.each(["ES256", "ES384", "ES512", "RS256", "EdDSA"])(
  "an %s account gets a certificate, under its user's name in the ledger",
  async (alg) => {
    const client = await registered(eab, accountKey(alg));
    const pem = await certificateOf(client, await client.order(["a.example.com"]), CSR);
    expect([scratch.verify(pem), pem.match(/BEGIN/g).length]).toEqual([expect.stringContaining("OK"), 2]);
    const { entries } = await (
      await worker.get(`/v1/certs/default?serial=${new X509Certificate(pem).serialNumber}`)
    ).json();
    expect(entries).toMatchObject([{ caller: "web", groups: ["web"], method: "ops", protocol: "acme" }]);
  },
);

describe("no certificate comes of", async () => {
  const client = await registered();
  const stranger = await registered();
  const elsewhere = await registered(await eabOf("other"));
  const ownKeyCsr = () => {
    scratch.write("account.key", client.key.privateKey.export({ type: "pkcs8", format: "pem" }));
    return der.unarmor(scratch.openssl("req", "-new", "-key", "account.key", "-subj", "/CN=a.example.com"));
  };
  const expiredNonce = () => {
    const stem = (Date.now() - 3_700_000).toString(16).padStart(12, "0") + "0".repeat(20);
    return (
      stem +
      createHmac("sha256", ACME_SECRET)
        .update(JSON.stringify(["default", "nonce", stem]))
        .digest("hex")
        .slice(0, 32)
    );
  };
  const through = (app) => (order) =>
    Object.assign(Object.create(client), { transport: via(app) }).finalize(order, CSR);
  const withCsr = (parts) => async (order) => await client.finalize(order, await der.request(parts));

  test.each([
    [
      "a nonce that another isolate spent",
      "badNonce",
      async (order) => {
        const nonce = await client.nonce();
        await Object.assign(Object.create(client), { transport: via("second") }).post(client.kid, "", { nonce });
        return await client.finalize(order, CSR, { nonce });
      },
    ],
    ["a made-up nonce", "badNonce", (order) => client.finalize(order, CSR, { nonce: "f".repeat(64) })],
    ["an expired nonce", "badNonce", (order) => client.finalize(order, CSR, { nonce: expiredNonce() }), "expired"],
    ["no nonce", "badNonce", (order) => client.finalize(order, CSR, { nonce: undefined })],
    [
      "another authority's nonce",
      "badNonce",
      async (order) => client.finalize(order, CSR, { nonce: await elsewhere.nonce() }),
    ],
    ["a wrong url", "unauthorized", (order) => client.finalize(order, CSR, { url: order.location })],
    ["alg none", "badSignatureAlgorithm", (order) => client.finalize(order, CSR, {}, { alg: "none", sign: () => "" })],
    ["alg HS256", "badSignatureAlgorithm", (order) => client.finalize(order, CSR, {}, macKey(eab.hmac_key))],
    ["another key's signature", "malformed", (order) => client.finalize(order, CSR, {}, stranger.key)],
    [
      "a jwk beside the kid",
      "malformed",
      (order) => client.finalize(order, CSR, { jwk: stranger.key.jwk }, stranger.key),
    ],
    ["another account's order", "unauthorized", (order) => stranger.finalize(order, CSR)],
    [
      "another authority's account",
      "accountDoesNotExist",
      async (order) => elsewhere.finalize(order, CSR, { nonce: await client.nonce() }),
    ],
    ["a removed user", "unauthorized", through("removed")],
    ["a user with another secret", "unauthorized", through("rekeyed")],
    ["an extra SAN", "badCSR", withCsr({ san: ["dns:a.example.com", "dns:b.example.com"] }), "dns:b.example.com"],
    ["an extra CN", "badCSR", withCsr({ cn: "Build Agent", san: ["dns:a.example.com"] }), "CN=Build Agent"],
    ["the name as another type", "badCSR", withCsr({ san: ["dns:a.example.com", "uri:a.example.com"] })],
    ["a missing name", "badCSR", withCsr({ subject: der.name(["O", "Acme"]) }), "lacks dns:a.example.com"],
    ["the account's own key", "badCSR", (order) => client.finalize(order, ownKeyCsr()), "account's key"],
    [
      "a usage that the policy forbids",
      "badCSR",
      withCsr({ cn: "a.example.com", extensions: [der.extKeyUsages("1.3.6.1.5.5.7.3.3")] }),
      "ext_key_usage",
    ],
    ["bytes that are no CSR", "badCSR", (order) => client.finalize(order, der.utf8("nonsense"))],
    ["no CSR", "malformed", (order) => client.post(order.json.finalize)],
  ])("%s, and the order stays ready", async (_, error, attempt, detail = "") => {
    const order = await client.order(["a.example.com"]);
    const before = await issuedCount();
    const reply = await attempt(order);
    client.spare = elsewhere.spare = undefined;
    expect([
      reply.error,
      reply.headers.get("Content-Type"),
      reply.headers.has("Replay-Nonce"),
      reply.json.detail,
    ]).toEqual([error, "application/problem+json", true, expect.stringContaining(detail)]);
    expect([await issuedCount(), (await client.post(order.location)).json.status]).toEqual([before, "ready"]);
  });

  test("a group that the user has since left", async () => {
    const order = await client.order(["db.web.example.net"]);
    const moved = Object.assign(Object.create(client), { transport: via("moved") });
    expect((await moved.finalize(order, await der.request({ cn: "db.web.example.net" }))).json.detail).toContain(
      "%.pay.example.net",
    );
    client.spare = undefined;
  });

  test("a deactivated authorization", async () => {
    const order = await client.order(["a.example.com"]);
    expect((await client.post(order.json.authorizations[0], { status: "deactivated" })).json.status).toBe(
      "deactivated",
    );
    expect([(await client.finalize(order, CSR)).error, (await client.post(order.location)).json.status]).toEqual([
      "orderNotReady",
      "invalid",
    ]);
  });

  test("another account's reading it", async () => {
    const { json } = await client.finalize(await client.order(["a.example.com"]), CSR);
    expect([(await stranger.post(json.certificate)).error, (await fetch(json.certificate)).status]).toEqual([
      "unauthorized",
      405,
    ]);
  });
});

test("an order that is finalized many times at once, on two isolates, gives one certificate", async () => {
  const client = await registered();
  const order = await client.order(["a.example.com"]);
  const before = await issuedCount();
  const bodies = [];
  while (bodies.length < 10)
    bodies.push(await client.signed(order.json.finalize, { csr: Buffer.from(CSR).toString("base64url") }));
  const replies = await Promise.all(
    bodies.map((body, index) =>
      Object.assign(Object.create(client), { transport: via(index % 2 ? "first" : "second") }).send(
        order.json.finalize,
        body,
      ),
    ),
  );
  expect(replies.map(({ status, error }) => error ?? status).sort()).toEqual([200, ...Array(9).fill("orderNotReady")]);
  expect(await issuedCount()).toBe(before + 1);
});

test("a stranger gets no account, and causes no write", async () => {
  const fresh = await start();
  const own = await eabOf("default", fresh);
  const client = await AcmeClient.at(own.directory);
  const { newAccount, newOrder, renewalInfo } = client.directory;
  const bound = (binding) => client.post(newAccount, { externalAccountBinding: binding });
  const withKey = async (key) => await (await AcmeClient.at(own.directory, key)).register(own);
  const errors = [
    await client.register(),
    await client.register(undefined, { onlyReturnExisting: true }),
    await client.register({ ...own, hmac_key: "0".repeat(64) }),
    await client.register({ ...own, kid: Buffer.from("ops").toString("hex") }),
    await client.register(await eabOf("other", fresh)),
    await bound(client.binding(own, { url: newOrder })),
    await bound(client.binding(own, {}, accountKey().jwk)),
    await bound(jws({ alg: "none", sign: () => "" }, { kid: own.kid, url: newAccount }, client.key.jwk)),
    await client.post(newAccount, { externalAccountBinding: client.binding(own) }, {}, accountKey()),
    await withKey(accountKey("RS256", 1024)),
    await withKey({ ...client.key, jwk: client.key.privateKey.export({ format: "jwk" }) }),
    await client.post(newOrder, {}, { kid: `${newOrder}/account/1` }),
    await client.send(newAccount, {}, "application/json"),
    await client.send(newAccount, [1]),
    await client.send(newAccount, "a".repeat(200_000)),
  ].map(({ status, error }) => `${status} ${error}`);
  expect(errors).toEqual([
    "400 externalAccountRequired",
    "400 accountDoesNotExist",
    ...Array(6).fill("403 unauthorized"),
    "400 malformed",
    "400 badPublicKey",
    "400 badPublicKey",
    "400 accountDoesNotExist",
    "415 malformed",
    "400 malformed",
    "400 malformed",
  ]);
  expect((await fetch(`${renewalInfo}/AAAA.${"A".repeat(22)}`)).status).toBe(404);
  // `kedge serve` migrates as it starts. A Worker does on its first write.
  const written = IS_ON_NODE
    ? ["acme_accounts", "acme_orders", "acme_nonces"]
    : ["sqlite_master WHERE name LIKE 'acme%' OR name = 'd1_migrations'"];
  for (const table of written) expect(await count(table, fresh)).toBe(0);
});

test("an account is found again, updated, given a new key, and deactivated", async () => {
  const client = await registered(eab, accountKey("RS256"));
  const { kid, directory } = client;
  const n = Buffer.concat([Buffer.of(0), Buffer.from(client.key.jwk.n, "base64url")]).toString("base64url");
  expect(await client.post(directory.newAccount, {}, { jwk: { ...client.key.jwk, n } })).toMatchObject({
    status: 200,
    location: kid,
  });
  expect((await client.post(kid, { contact: ["tel:1"] })).error).toBe("unsupportedContact");
  await client.post(kid, { contact: ["mailto:a@example.com"], status: "" });
  const { location } = await client.order(["a.example.com"]);
  const { json } = await client.post(kid);
  expect([json.status, json.contact, (await client.post(json.orders)).json.orders]).toEqual([
    "valid",
    ["mailto:a@example.com"],
    [location],
  ]);

  const changeTo = (key, oldKey = client.key.jwk, account = kid) =>
    client.post(directory.keyChange, jws(key, { jwk: key.jwk, url: directory.keyChange }, { account, oldKey }));
  const [next, other] = [accountKey(), await registered()];
  expect(await changeTo(other.key)).toMatchObject({ status: 409, location: other.kid });
  expect([(await changeTo(next, other.key.jwk)).status, (await changeTo(next, undefined, other.kid)).status]).toEqual([
    400, 400,
  ]);
  expect([(await changeTo(next)).status, (await client.post(kid)).status]).toEqual([200, 400]);
  client.key = next;
  expect([
    (await client.post(other.kid, { status: "deactivated" })).status,
    (await client.post(kid, { status: "deactivated" })).json.status,
  ]).toEqual([403, "deactivated"]);
  expect([(await client.order(["a.example.com"])).status, (await client.register(eab)).status]).toEqual([401, 401]);
});

test("after a change of secret the old binding is dead, and the key can start afresh with the new one", async () => {
  const client = await registered();
  const { kid } = client;
  client.transport = via("rekeyed");
  expect([(await client.register(eab)).error, (await client.register()).error]).toEqual([
    "unauthorized",
    "unauthorized",
  ]);
  expect(
    (await client.register(await eabOf("default", worker, { ...basic("web", "another"), "X-App": "rekeyed" }))).status,
  ).toBe(201);
  expect(client.kid).not.toBe(kid);
});

describe("an order", async () => {
  const client = await registered();

  test("is refused with each forbidden name, and the refusal is in the ledger", async () => {
    const { error, json } = await client.order(["a.example.com", "db.pay.example.net", "*.example.com"]);
    expect([error, json.subproblems.map(({ identifier }) => identifier)]).toEqual([
      "rejectedIdentifier",
      identifiers("db.pay.example.net", "*.example.com"),
    ]);
    expect(json.detail).toMatch(/db\.pay\.example\.net matches no.*%\.web\.example\.net.*\*\.example\.com matches no/);
    const { entries } = await (await worker.get("/v1/certs/default?outcome=refused&name=db.pay.example.net")).json();
    expect(entries).toMatchObject([{ caller: "web", csr: null, protocol: "acme" }]);
  });

  test("is refused at once from a source that the policy refuses", async () => {
    expect(await (await registered(await eabOf("fenced"))).order(["a.example.com"])).toMatchObject({
      error: "unauthorized",
      text: expect.stringContaining("source_cidrs"),
    });
  });

  const inHours = (hours) => new Date(Math.floor(Date.now() / 1000 + hours * 3600) * 1000).toISOString();

  test.each([
    [{ identifiers: [] }, "malformed"],
    [{ identifiers: [null] }, "malformed"],
    [{ identifiers: [{ type: "email", value: "a@example.com" }] }, "unsupportedIdentifier"],
    ...["10.0.0.1", "a.*.example.com", "bücher.example.com", "a..example.com", ""].map((value) => [
      { identifiers: [{ type: "dns", value }] },
      "rejectedIdentifier",
    ]),
    [{ identifiers: [{ type: "ip", value: "010.0.0.1" }] }, "rejectedIdentifier"],
    ...[inHours(25), inHours(-1), "tomorrow"].map((notAfter) => [{ notAfter }, "malformed"]),
    ...[inHours(1), inHours(-1), "now", 1].map((notBefore) => [{ notBefore }, "malformed"]),
    [{ notBefore: "0001-01-01T00:00:00Z", status: "", profile: "a", replaces: "a.b" }, undefined],
  ])("with %j gives %s", async (fields, error) => {
    expect((await client.order(["a.example.com"], fields)).error).toBe(error);
  });

  test("may have a wildcard, addresses and a notAfter, and a name in the CN alone becomes a SAN", async () => {
    const names = ["*.wild.example.com", "A.example.com", "10.0.0.1", "2001:DB8::1"];
    const notAfter = inHours(2);
    const order = await client.order(names, { notAfter });
    expect([order.status, order.json.status, order.json.identifiers]).toEqual([201, "ready", identifiers(...names)]);
    expect((await client.post(order.json.authorizations[0])).json).toMatchObject({
      identifier: { value: "wild.example.com" },
      wildcard: true,
      status: "valid",
      challenges: [],
    });
    const san = ["dns:*.wild.example.com", "ip:10.0.0.1", "ip:20010db8000000000000000000000001"];
    const certificate = new X509Certificate(
      await certificateOf(client, order, await der.request({ cn: "a.example.com", san })),
    );
    expect([certificate.validToDate.toISOString(), certificate.subjectAltName]).toEqual([
      notAfter,
      expect.stringContaining("DNS:a.example.com"),
    ]);
  });

  test.each([-4, 0, 4])("from a client whose clock is off by %i minutes ends within the limit", async (minutes) => {
    const [notBefore, notAfter] = [0, 24].map((hours) => inHours(hours + minutes / 60));
    const order = await client.order(["a.example.com"], { notBefore, notAfter });
    const limit = Math.min(Date.now() + 24 * 3_600_000, Date.parse(notAfter));
    expect(limit - Date.parse(order.json.notAfter)).toBeGreaterThanOrEqual(0);
    expect(limit - Date.parse(order.json.notAfter)).toBeLessThan(30_000);
    const pem = await certificateOf(client, order, await der.request({ cn: "a.example.com" }));
    expect(new X509Certificate(pem).validToDate).toEqual(new Date(order.json.notAfter));
  });

  test("may not end beyond clock skew, or before it begins", async () => {
    for (const fields of [{ notAfter: inHours(24.1) }, { notBefore: inHours(0.06), notAfter: inHours(0.04) }])
      expect((await client.order(["a.example.com"], fields)).error).toBe("malformed");
  });

  test("may have a thousand names, and no more", async () => {
    const names = Array.from({ length: 1001 }, (_, index) => `n${index}.example.com`);
    expect([(await client.order(names.slice(1))).status, (await client.order(names)).status]).toEqual([201, 400]);
  });

  test("may replace a certificate, whose renewal is suggested for its last third", async () => {
    const pem = await certificateOf(client, await client.order(["a.example.com"]), CSR);
    const [{ validToDate }, id] = [new X509Certificate(pem), renewalIdOf(pem)];
    const reply = await fetch(`${client.directory.renewalInfo}/${id}`);
    const hoursLeft = Object.values((await reply.json()).suggestedWindow).map(
      (time) => (validToDate - new Date(time)) / 3_600_000,
    );
    expect([hoursLeft, reply.headers.get("Retry-After")]).toEqual([[expect.closeTo(8), expect.closeTo(5.6)], "3603"]);
    expect((await fetch(`${client.directory.renewalInfo}/AAAA.${id.split(".")[1]}`)).status).toBe(404);
    expect((await client.order(["a.example.com"], { replaces: id })).json.replaces).toBe(id);
  });
});

test("the fixup common_name_from_san gives a CN, and backdating does not move the time to renew", async () => {
  const client = await registered(await eabOf("named"));
  const pem = await certificateOf(client, await client.order(["a.example.com"]), CSR);
  const { subject, validFromDate } = new X509Certificate(pem);
  const { suggestedWindow } = await (await fetch(`${client.directory.renewalInfo}/${renewalIdOf(pem)}`)).json();
  const hoursFromNow = [validFromDate, suggestedWindow.start].map((time) =>
    Math.round((new Date(time) - Date.now()) / 3_600_000),
  );
  expect([subject, ...hoursFromNow]).toEqual(["CN=a.example.com", -12, 16]);
});

test("what has expired is pruned, and nothing else", async () => {
  const fresh = await start();
  const own = await eabOf("default", fresh);
  const [old, live] = [await registered(own), await registered(own)];
  for (const client of [old, live]) await client.order(["a.example.com"]);
  const id = old.kid.split("/").at(-1);
  await fresh.sql("UPDATE acme_accounts SET expires_at = 1 WHERE id = ?", id);
  await fresh.sql("UPDATE acme_orders SET expires_at = 1 WHERE account = ?", id);
  await fresh.sql("INSERT INTO acme_nonces VALUES ('000000000001')");
  await fresh.runSchedule();
  expect(await Promise.all(["accounts", "orders", "nonces"].map((table) => count(`acme_${table}`, fresh)))).toEqual([
    1, 1, 4,
  ]);
});

test("a ledger that fails gives a problem document, and no certificate", async () => {
  const fresh = await start();
  const client = await registered(await eabOf("default", fresh));
  const order = await client.order(["a.example.com"]);
  await fresh.sql("CREATE TRIGGER full BEFORE INSERT ON decisions BEGIN SELECT RAISE(ABORT, 'full'); END");
  expect(await client.finalize(order, CSR)).toMatchObject({ status: 503, error: "serverInternal" });
  expect((await client.post(order.json.finalize.replace("finalize", "cert"))).status).toBe(404);
});

test("there is no directory or binding where ACME is off, and no binding without credentials", async () => {
  const directory = await fetch(`${worker.url}/acme/off/directory`);
  expect([directory.status, directory.headers.get("Content-Type")]).toEqual([404, "application/problem+json"]);
  const asJson = { Accept: "application/json" };
  expect([
    (await eabOf("off", worker, { ...basic(), ...asJson })).error.code,
    (await eabOf("default", worker, asJson)).error.code,
  ]).toEqual(["acme_off", "unauthenticated"]);
});

test.skipIf(IS_ON_NODE)("a mounted app's URLs are under its path", async () => {
  const source = 'import { Hono } from "hono"; export default new Hono().route("/ca", createApp({ config }));';
  const mounted = await startWorker(configWithUsers({ web }), bindings, { source });
  const own = await eabOf("default", { url: `${mounted.url}/ca` });
  const client = await registered(own);
  expect([own.directory, await certificateOf(client, await client.order(["a.example.com"]), CSR)]).toEqual([
    `${mounted.url}/ca/acme/default/directory`,
    expect.stringContaining("BEGIN"),
  ]);
});
