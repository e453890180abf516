// Enrolment tokens and renewal, over HTTP, on each host. OpenSSL makes the CSRs and signs the proofs.

import { describe, expect, test } from "vitest";
import { decodeToken, encodeToken } from "../../src/delegation/index.ts";
import { allowing, SECRET } from "../support/kedge.js";
import { caOf, csrFor, revokingConfig, scratch, startRevoking } from "../support/revoking.js";
import { serialOf } from "../support/scratch.js";
import { identityProvider } from "../support/tokens.js";

const [HOUR, DAY] = [3_600_000, 86_400_000];
const NAME = "api.web.example.com";
const provider = await identityProvider();

function fleet(keys = {}, edit = () => undefined) {
  const config = revokingConfig({
    ...allowing("%.{group}.example.com"),
    authentication: ["ops", "twin", "ci"],
    enrolment_tokens: { groups: ["web"] },
    renewal: { grace_hours: 48 },
    ...keys,
  });
  config.ledger = { retention_days: 1 };
  config.authentication.ops.users.web.groups = ["web"];
  config.authentication.twin = { backend: "static", user: "web", secret: "another secret", groups: ["web"] };
  config.authentication.ci = { ...provider.method, groups_claim: "teams" };
  edit(config, config.authentication.ops.users);
  return config;
}
const withValidators = (more) => ({ validators: { ...allowing("%.{group}.example.com").validators, ...more } });

const server = await startRevoking({
  main: fleet(),
  newSecret: fleet({}, (_, users) => Object.assign(users.web, { secret: `${SECRET}2` })),
  removed: fleet({}, (_, users) => delete users.web),
  moved: fleet({ enrolment_tokens: { groups: ["shop"] } }, (_, users) => Object.assign(users.web, { groups: ["pay"] })),
  strict: fleet({
    ...withValidators({
      source_cidrs: { cidrs: ["192.0.2.0/24"] },
      subject: { allowed: { CN: ["%"], O: ["Acme"] }, required: ["O"] },
    }),
    renewal: undefined,
  }),
  limited: fleet({
    renewal: { max_days: 30 },
    ...withValidators({ ext_key_usage: { allowed_usage: ["serverAuth"] } }),
  }),
  rotated: fleet({ renewal: { max_days: 30 } }, (config) => {
    const { default: earlier } = config.registration_authority;
    config.registration_authority = { renamed: { ...earlier, signing_ca: "next", former_names: ["default"] } };
    config.signing_ca.next = caOf("next", {});
    config.authentication.ci.required_claims = { env: "prod" };
  }),
});

const post = (path, fields, { headers, ...rest } = {}) =>
  server.call(path, {
    method: "POST",
    body: JSON.stringify(fields),
    headers: { "Content-Type": "application/json", ...headers },
    ...rest,
  });
const make = (fields = {}, settings = {}) => post("/v1/tokens/default", { names: [NAME], ...fields }, settings);
const enrol = ({ token }, csr = csrFor(NAME), { ra = "default", ...rest } = {}) =>
  post(`/v1/enrol/${ra}`, { token, csr: csr.pem }, { user: null, ...rest });
const asProvider = async (claims) => ({
  user: null,
  headers: { Authorization: `Bearer ${await provider.token({ sub: "job", teams: ["web"], ...claims })}` },
});
/** An error's code, or the codes of a report's findings. */
const codeOf = ({ json, status }) =>
  json?.error?.code ?? json?.results?.flatMap(({ findings }) => findings.map(({ code }) => code)).join() ?? status;
const custom = (options) => ({
  pem: scratch.request("custom", { subject: `/CN=${NAME}`, san: `DNS:${NAME}`, ...options }),
});

function proof(
  present,
  csr = present.csr,
  { ra = "default", url = `${server.url}/v1/renew/${ra}`, time = new Date().toISOString() } = {},
) {
  const text = scratch.write("proof.txt", `Kedge renewal\n${url}\n${serialOf(present.pem)}\n${time}\n${csr.pem}`);
  scratch.openssl("dgst", "-sha256", "-sign", present.csr.keyFile, "-out", "proof.sig", text);
  const signature = scratch.openssl("base64", "-A", "-in", "proof.sig");
  return { certificate: present.pem, csr: csr.pem, url, time, signature };
}
const send = (fields, { ra = "default", app } = {}) => post(`/v1/renew/${ra}`, fields, { user: null, app });
const renew = (present, csr, settings) => send(proof(present, csr, settings), settings);
async function renewed(present, csr = present.csr, settings = {}) {
  const { status, text } = await renew(present, csr, settings);
  expect(status, text).toBe(200);
  return { pem: text, serial: serialOf(text), csr };
}
const issued = (settings) => server.issued(csrFor(NAME), settings);
const change = ({ serial }, column, value) =>
  server.sql(`UPDATE decisions SET ${column} = ? WHERE serial = ?`, value, serial);

describe("a token", () => {
  test("gives one certificate as its maker, and the same one to a retry with the same key", async () => {
    const { json: made } = await make();
    expect(made).toMatchObject({ names: [NAME], url: server.url, renewable: true });
    expect(Date.parse(made.expires_at) - Date.now()).toBeCloseTo(HOUR, -5);
    const csrs = [csrFor(NAME), csrFor(NAME)];
    const replies = await Promise.all([0, 1, 0, 1].map((index) => enrol(made, csrs[index])));
    const winner = replies.findIndex(({ status }) => status === 200);
    const { text } = replies[winner];
    expect(replies.map((reply) => reply.text === text || codeOf(reply))).toEqual(
      [0, 1, 0, 1].map((index) => index === winner || "token_used"),
    );
    expect([scratch.verify(text), (await enrol(made, csrs[winner])).text]).toEqual([
      expect.stringContaining("OK"),
      text,
    ]);
    const serial = serialOf(text);
    expect(await server.entry({ serial })).toMatchObject({ caller: "web", protocol: "token", token_id: made.id });
    const { secret } = JSON.parse(Buffer.from(made.token.split(".")[1], "base64url"));
    const stored = JSON.stringify([await server.sql("SELECT * FROM enrolment_tokens"), server.audit()]);
    expect([stored.includes(made.id), stored.includes(secret), stored.includes(made.token)]).toEqual([
      true,
      false,
      false,
    ]);
    await server.revoke({ serial });
    expect((await enrol(made, csrs[winner])).json.error.message).toContain("which is revoked");
  });

  test("is for exactly its names, and is not spent by a refusal", async () => {
    const { json: made } = await make();
    for (const [options, code] of [
      [{ san: `DNS:${NAME},DNS:db.web.example.com` }, "name_not_granted"],
      [{ san: undefined }, "name_missing"],
      [{ subject: "/CN=db.web.example.com" }, "name_not_granted"],
      [{ subject: `/O=system:masters/CN=${NAME}` }, "name_not_granted"],
      [{ subject: `/CN=${NAME}/emailAddress=a@web.example.com` }, "name_not_granted"],
      [{ extra: ["-addext", "basicConstraints=critical,CA:TRUE"] }, "ca_not_allowed"],
    ])
      expect(codeOf(await enrol(made, custom(options))), JSON.stringify(options)).toContain(code);
    expect((await enrol(made, custom({ subject: "/" }))).status).toBe(200);
  });

  test("is made only by the listed groups, for names that the maker can have", async () => {
    const replies = [
      await make({}, { user: "pay" }),
      await make({}, { user: null }),
      await make({}, { headers: { "Sec-Fetch-Site": "cross-site" } }),
      await make({ subject: "CN=db.web.example.com" }),
      await make({ names: [NAME, "db.pay.example.com"] }),
    ];
    expect(replies.map(codeOf)).toEqual([
      "forbidden",
      "unauthenticated",
      "forbidden",
      "name_not_granted",
      "name_not_allowed",
    ]);
    for (const fields of [
      { names: [] },
      { names: [1] },
      { names: ["ip:x"] },
      { valid_minutes: 10_081 },
      { url: "http://ca.example.com" },
      { subject: "x" },
    ])
      expect(codeOf(await make(fields)), JSON.stringify(fields)).toBe("bad_body");
  });

  test("carries the subject that the policy requires, and meets source_cidrs only with the host's address", async () => {
    const { json: made } = await make({ url: "https://ca.example.com/pki/" }, { app: "strict" });
    expect([made.renewable, await decodeToken(made.token)]).toMatchObject([
      false,
      {
        url: "https://ca.example.com/pki",
        subject: [
          { type: "CN", value: NAME },
          { type: "O", value: "Acme" },
        ],
      },
    ]);
    expect(codeOf(await make({ names: ["db.pay.example.com"] }, { app: "strict" }))).toBe("name_not_allowed");
    const { json } = await enrol(made, custom({ subject: `/CN=${NAME}/O=Acme` }), { app: "strict" });
    expect(json.results.filter(({ status }) => status === "fail")).toMatchObject([{ validator: "source_cidrs" }]);
  });

  test("ends with its maker's secret, account or group, and survives a renaming", async () => {
    const { json: made } = await make();
    const refusals = [];
    for (const app of ["newSecret", "removed", "moved"])
      refusals.push((await enrol(made, undefined, { app })).json.error);
    expect(refusals).toEqual(
      ["has changed", 'no longer a user of "ops"', "enrolment_tokens.groups"].map((why) => ({
        code: "token_ended",
        message: expect.stringContaining(why),
      })),
    );
    expect(codeOf(await enrol(made, undefined, { ra: "other" }))).toBe("token_unknown");
    expect((await enrol(made, undefined, { app: "rotated" })).status).toBe(200);
  });

  test("of an identity provider's caller needs that caller's claims to be accepted still", async () => {
    const { json: made } = await make({}, await asProvider({ env: "test" }));
    expect((await enrol(made, undefined, { app: "rotated" })).json.error.message).toContain('the "env" claim');
    expect([made.renewable, (await enrol(made)).status]).toEqual([false, 200]);
  });

  test("can be listed and cancelled by its maker or an admin, and names why it is refused", async () => {
    const [cancelled, expired, used] = await Promise.all([0, 1, 2].map(async () => (await make()).json));
    await server.sql("UPDATE enrolment_tokens SET expires_at = ? WHERE id = ?", Date.now() - 1, expired.id);
    await enrol(used);
    const listed = async (settings) =>
      (await server.call("/v1/tokens/default", settings)).json.tokens.filter(({ id }) =>
        [cancelled.id, expired.id, used.id].includes(id),
      );
    const twin = { user: null, headers: { Authorization: `Basic ${btoa("web:another secret")}` } };
    expect([await listed({ user: "ops" }), await listed(), await listed(twin)]).toMatchObject([
      [{ id: cancelled.id, caller: "web", names: [NAME] }],
      [{ id: cancelled.id }],
      [],
    ]);
    const cancel = ({ id }, settings) => post(`/v1/tokens/default/${id}/cancel`, {}, settings);
    const replies = [await cancel(cancelled, twin), await cancel(cancelled, { user: "ops" }), await cancel(used)];
    expect(replies.map(codeOf)).toEqual(["token_unknown", 200, "token_used"]);
    const widened = await encodeToken({ ...(await decodeToken(expired.token)), san: [] });
    const tokens = [cancelled, expired, { token: used.token.slice(0, -1) }, { token: widened }];
    expect(await Promise.all(tokens.map(async (each) => codeOf(await enrol(each))))).toEqual([
      "token_cancelled",
      "token_expired",
      "token_garbled",
      "token_unknown",
    ]);
  });
});

describe("a renewal", () => {
  test("needs only the key, and goes on across a new key, a new secret, a renaming, another CA and pruning", async () => {
    const first = await server.issued(csrFor(NAME, "rsa"));
    const second = await renewed(first, csrFor(NAME), { app: "newSecret" });
    await change(first, "expires_at", Date.now() - 3 * DAY);
    await change(second, "expires_at", Date.now() - 1.5 * DAY);
    await server.runSchedule();
    expect(await server.entry(first)).toBeUndefined();
    const third = await renewed(await renewed(second), undefined, { app: "rotated" });
    expect(scratch.verify(third.pem, "next.crt")).toContain("OK");
    const entry = { caller: "web", protocol: "renewal", renewed_from: first.serial };
    expect(await server.entry(second)).toMatchObject({ ...entry, first_serial: first.serial });
    expect(server.audit()).toContainEqual(
      expect.objectContaining({ event: "issued", serial: second.serial, renewed_from: first.serial }),
    );
  });

  test("has a proof that serves one CSR, server, authority and time, and gives nothing new when replayed", async () => {
    const present = await issued();
    const fields = proof(present);
    const replies = [
      await send({ ...fields, csr: csrFor(NAME).pem }),
      await send(proof({ ...present, csr: csrFor(NAME) })),
      await send({ ...fields, signature: "!" }),
      await renew(present, undefined, { url: "https://other.example.com/v1/renew/default" }),
      await send(fields, { ra: "other" }),
      await renew(present, undefined, { time: new Date(Date.now() - 360_000).toISOString() }),
      await renew(present, undefined, { time: new Date(Date.now() + 360_000).toISOString() }),
      await send({ ...fields, time: "now" }),
    ];
    expect(replies.map(codeOf).join(" ")).toBe(
      "bad_proof bad_proof bad_proof wrong_server wrong_server stale_proof stale_proof bad_body",
    );
    const texts = await Promise.all([0, 1, 2].map(async () => (await send(fields)).text));
    expect([new Set(texts).size, scratch.verify(texts[0])]).toEqual([1, expect.stringContaining("OK")]);
  });

  test("keeps the subject, the names and the validity, and widens no usage", async () => {
    const csr = csrFor(NAME);
    const { text: pem } = await post("/v1/sign/default", { csr: csr.pem, valid_hours: 2 }, { app: "limited" });
    for (const [options, code] of [
      [{ san: `DNS:${NAME},DNS:db.web.example.com` }, "name_not_granted"],
      [{ san: undefined }, "name_missing"],
      [{ subject: `/O=Acme/CN=${NAME}` }, "subject_changed"],
      [{ extra: ["-addext", "extendedKeyUsage=clientAuth"] }, "usage_widened"],
      [{ extra: ["-addext", "keyUsage=critical,keyAgreement"] }, "usage_widened"],
    ])
      expect(codeOf(await renew({ pem, csr }, custom(options))), JSON.stringify(options)).toBe(code);
    const next = await renewed({ pem, csr });
    const usages = scratch.run("openssl", ["x509", "-noout", "-ext", "extendedKeyUsage"], next.pem);
    expect([usages.split("\n")[1].trim(), (await server.entry(next)).valid_hours]).toEqual([
      "TLS Web Server Authentication",
      2,
    ]);
  });

  test("acts as the recorded caller under today's config, and not as its namesake in another method", async () => {
    const present = await issued();
    const codes = [];
    for (const app of ["moved", "removed", "strict"]) codes.push(codeOf(await renew(present, undefined, { app })));
    expect(codes).toEqual([expect.stringContaining("name_not_allowed"), "not_renewable", "renewal_off"]);
  });

  test("of an identity provider's caller needs max_days, and claims that are accepted still", async () => {
    const caller = await asProvider({ env: "test" });
    const [before, after] = [await issued(caller), await issued({ ...caller, app: "limited" })];
    const message = async (present, app) => (await renew(present, undefined, { app })).json.error.message;
    const next = await renewed(await renewed(after, undefined, { app: "limited" }), undefined, { app: "limited" });
    expect([await message(next, "main"), await message(before, "limited"), await message(next, "rotated")]).toEqual(
      ["has no renewal.max_days", "were not kept", 'the "env" claim'].map((why) => expect.stringContaining(why)),
    );
    await change(next, "first_issued_at", Date.now() - 31 * DAY);
    expect(await message(next, "limited")).toContain("Renewal ends 30 days after the first certificate");
  });

  test("is refused for a certificate that is expired, another authority's, forged or recovered", async () => {
    const [expired, elsewhere, real, recovered] = [
      await issued(),
      await issued({ ra: "other" }),
      await issued(),
      await issued(),
    ];
    await change(expired, "expires_at", Date.now() - 49 * HOUR);
    await change(recovered, "method", "(recovered)");
    const csr = csrFor(NAME);
    const pem = scratch.openssl(
      "req",
      "-x509",
      "-key",
      csr.keyFile,
      "-subj",
      `/CN=${NAME}`,
      "-set_serial",
      `0x${real.serial}`,
    );
    const messages = [];
    for (const present of [expired, elsewhere, { pem, csr }, recovered])
      messages.push((await renew(present)).json.error.message);
    expect(messages).toEqual(
      ["grace period of 48 hours is over", "has no record", "is forged", "had lost it"].map((why) =>
        expect.stringMatching(`${why}.*kedge enrol`),
      ),
    );
  });

  test("is refused, and is not promised, once another authority has blocked the key", async () => {
    const present = await issued();
    const { serial } = await server.issued(present.csr, { ra: "other" });
    await server.revoke({ serial, reason: "keyCompromise" }, { ra: "other" });
    const { json } = await server.call(`/v1/status/default/${present.serial}`, { user: null });
    expect([json, codeOf(await renew(present, csrFor(NAME)))]).toMatchObject([
      { status: "good", renewable: false },
      "key_compromised",
    ]);
  });

  test("is revoked with the certificate that it came from, and by name during the grace period", async () => {
    const name = "stolen.web.example.com";
    const [stolen, late] = [await server.issued(csrFor(name)), await server.issued(csrFor(name))];
    const thief = await renewed(await renewed(stolen, csrFor(name)));
    const statusOf = async ({ serial }) => (await server.call(`/v1/status/default/${serial}`, { user: null })).json;
    expect(await statusOf(thief)).toMatchObject({ status: "good", renewable: true, url: server.url });
    expect([(await server.revoke({ serial: stolen.serial })).json.revoked, await server.isRevoked(thief)]).toEqual([
      3,
      true,
    ]);
    await change(late, "expires_at", Date.now() - 47 * HOUR);
    expect((await server.revoke({ name })).json.revoked).toBe(1);
    expect([
      codeOf(await renew(thief)),
      codeOf(await renew(late)),
      await statusOf(thief),
      await statusOf({ serial: "1" }),
    ]).toMatchObject([
      "certificate_revoked",
      "certificate_revoked",
      { status: "revoked", revocation_reason: "unspecified", renewable: false },
      { status: "unknown" },
    ]);
  });
});
