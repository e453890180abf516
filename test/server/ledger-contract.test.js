// What server/ledger/ledger.ts promises, on every kind of ledger. It uses the Ledger interface alone.

import { describe, expect, test } from "vitest";
import { nonceTimestamp, termsOf } from "../../server/ledger/index.ts";
import { LEDGERS } from "../support/ledgers.js";

const HOUR = 3_600_000;
const randomId = () => `1${crypto.randomUUID().replaceAll("-", "").slice(1)}`;
const times = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)));
const REFUSED = { results: [{ validator: "subject", status: "fail", findings: [{ code: "bad", message: "" }] }] };

/** An archive in memory. */
function newArchive(files = new Map()) {
  return {
    write: async (path, content) => void files.set(path, content),
    read: async (path) => new Blob([files.get(path)]).stream(),
    firstPath: async (folder, after = "") =>
      [...files.keys()].sort().find((path) => path.startsWith(folder) && path > after),
  };
}

const opened = await Promise.all(Object.entries(LEDGERS).map(async ([kind, open]) => [kind, await open()]));

describe.each(opened)("the ledger in %s", (_, clients) => {
  const [ledger, other] = clients;
  const either = (index) => clients[index % 2];

  /** Each test has an authority and a CA of its own. */
  function newAuthority() {
    const [authority, issuer] = [randomId(), randomId()];
    const decision = ({ user = "ops", hours = 1, isRefused = false, ...more } = {}) => ({
      requestId: crypto.randomUUID(),
      authority,
      policyHash: "hash",
      caller: { username: user, groups: ["admins"], claims: { team: "pay", unread: "x" } },
      claimsRead: ["team"],
      method: "static",
      address: "10.0.0.1",
      report: isRefused ? REFUSED : { results: [] },
      names: ["a.example.com"],
      ...(!isRefused && {
        certificate: { serial: randomId(), notAfter: new Date(Date.now() + hours * HOUR), pem: "PEM" },
        issuer,
        keyId: randomId(),
      }),
      ...more,
    });
    const issue = async (settings) => {
      const made = decision(settings);
      expect(await ledger.record(made)).toBeUndefined();
      return { ...made, serial: made.certificate?.serial };
    };
    const search = async (terms = {}, archive = undefined, names = authority) => {
      const entries = [];
      for (let cursor; cursor !== null; ) {
        const page = await other.search(termsOf(names, { ...terms, cursor }), archive);
        entries.push(...page.entries);
        cursor = page.next_cursor;
      }
      return entries;
    };
    const revoke = async (target, revocation = {}, client = ledger) => {
      const whole = { by: "ops", reason: "superseded", isDryRun: false, ...revocation };
      const pages = await Array.fromAsync(client.revoke({ authorities: [authority], ...target }, whole));
      const serials = (key) => pages.flatMap((page) => page[key].map(({ serial }) => serial)).sort();
      return { revoked: serials("revoked"), alreadyRevoked: serials("alreadyRevoked") };
    };
    const crl = async (version) =>
      (await Array.fromAsync(other.crlEntries(issuer, version ?? (await other.crlVersion(issuer)), Date.now()))).flat();
    return { authority, issuer, decision, issue, search, revoke, crl };
  }
  const serialsOf = (records) => records.map(({ serial }) => serial).sort();

  test("gives back what was recorded, with its text unchanged", async () => {
    const { authority, issue, search } = newAuthority();
    const user = `é"\\'; DROP TABLE decisions; --`;
    const { serial, requestId, certificate } = await issue({ user, protocol: "est", validHours: 0.5 });
    await issue({ isRefused: true });
    expect(await search()).toEqual([
      {
        request_id: requestId,
        authority,
        outcome: "issued",
        decided_at: expect.any(String),
        not_after: certificate.notAfter.toISOString(),
        serial,
        caller: user,
        groups: ["admins"],
        claims: { team: "pay" },
        method: "static",
        address: "10.0.0.1",
        policy_hash: "hash",
        names: ["a.example.com"],
        csr: null,
        certificate: "PEM",
        report: null,
        valid_hours: 0.5,
        protocol: "est",
      },
    ]);
    expect(await search({ outcome: "refused" })).toMatchObject([{ serial: null, not_after: null, report: REFUSED }]);
    expect(await other.findCertificate(serial)).toMatchObject({
      authority,
      caller: user,
      pem: "PEM",
      revokedAt: undefined,
    });
    expect(await other.findCertificate(randomId())).toBeUndefined();
  });

  test("gives each of many readers at once its own certificate, with a revocation that came just before", async () => {
    const { issue, revoke } = newAuthority();
    const issued = await times(4, (index) => issue({ user: `user${index}` }));
    const read = async (serial) => await other.findCertificate(serial);
    const busy = times(20, (index) => read(issued[index % 5]?.serial ?? randomId()));
    await revoke({ serial: issued[0].serial });
    expect((await read(issued[0].serial)).revocationReason).toBe("superseded");
    expect((await busy).map((found) => found?.caller)).toEqual(
      await times(20, (index) => issued[index % 5]?.caller.username),
    );
  });

  test("writes one row for a decision that two servers record at once", async () => {
    const { decision, search } = newAuthority();
    const made = decision({ limit: 1 });
    expect(await times(2, (index) => either(index).record(made))).toEqual([undefined, undefined]);
    expect(await search()).toHaveLength(1);
  });

  test("keeps a quota exact under concurrency, for each caller and outcome apart", async () => {
    const { authority, decision, issue, search } = newAuthority();
    const start = Date.now();
    const outcomes = await times(40, (index) => either(index).record(decision({ limit: 7 })));
    expect([outcomes.filter((outcome) => !outcome).length, (await search()).length]).toEqual([7, 7]);
    const until = await other.quotaOpensAt(authority, "ops", 7);
    expect(until).toBeGreaterThanOrEqual(start + HOUR);
    expect(outcomes.filter(Boolean)).toEqual(Array(33).fill({ kind: "quota", until }));
    expect(await other.quotaOpensAt(authority, "ops", 8)).toBeLessThan(start);
    await issue({ limit: 7, user: "web" });
    await issue({ limit: 7, isRefused: true });
  });

  test("leaves no live certificate for a key that is reported as compromised while it is being signed", async () => {
    const { decision, issue, search, revoke } = newAuthority();
    const { serial, keyId } = await issue();
    let isRevoked = false;
    const signing = times(4, async (index) => {
      while (!isRevoked) await either(index).record(decision({ keyId }));
    });
    await revoke({ serial }, { reason: "keyCompromise" });
    isRevoked = true;
    await signing;
    expect((await search()).filter(({ revoked_at }) => !revoked_at)).toEqual([]);
    expect(await other.record(decision({ keyId }))).toEqual({ kind: "blocked_key" });
    expect([await other.isKeyBlocked(keyId, "web"), await other.isKeyBlocked(randomId(), "web")]).toEqual([
      true,
      false,
    ]);
  });

  test("confines a compromise to the caller who reports it, if asked to", async () => {
    const { decision, issue, revoke } = newAuthority();
    const owners = await issue({ user: "web" });
    const { keyId } = owners;
    const copies = await times(2, () => issue({ user: "pay", keyId }));
    const report = { reason: "keyCompromise", onlyFor: "pay" };
    expect((await revoke({ serial: copies[0].serial }, report)).revoked).toEqual(serialsOf(copies));
    expect([await other.isKeyBlocked(keyId, "pay"), await other.isKeyBlocked(keyId, "web")]).toEqual([true, false]);
    expect(await other.record(decision({ user: "pay", keyId }))).toEqual({ kind: "blocked_key" });
    await issue({ user: "web", keyId });
  });

  test("does not count against a quota what a clock that was ahead has recorded", async () => {
    const { decision, issue } = newAuthority();
    await times(2, () => issue({ limit: 2, decidedAt: Date.now() + 48 * HOUR }));
    for (const _ of [1, 2]) await issue({ limit: 2 });
    expect((await ledger.record(decision({ limit: 2 }))).kind).toBe("quota");
  });

  test("takes back a lost certificate once, even for a blocked key", async () => {
    const { decision, issue, revoke, search } = newAuthority();
    const { serial, keyId } = await issue();
    await revoke({ serial }, { reason: "keyCompromise" });
    const lost = decision({ keyId });
    await times(2, (index) => either(index).recover({ ...lost, requestId: crypto.randomUUID() }));
    expect((await revoke({ serial: lost.certificate.serial })).revoked).toEqual([lost.certificate.serial]);
    expect(await search()).toHaveLength(2);
  });

  test("knows which authorities and CAs have live certificates", async () => {
    const { authority, issuer, issue } = newAuthority();
    const { certificate } = await issue({ crlName: "main", hours: 3 });
    await issue({ crlName: "main", hours: 1 });
    await issue({ crlName: "gone", hours: -1 });
    const own = (await other.liveIssuances(Date.now())).filter((each) => each.authority === authority);
    expect(own).toEqual([{ authority, issuer, crlName: "main", expiresAt: expect.any(Number) }]);
    expect(Math.abs(own[0].expiresAt - certificate.notAfter)).toBeLessThanOrEqual(60_000);
  });

  test("moves every CRL's time when asked to, backwards too", async () => {
    const { issuer, issue, revoke } = newAuthority();
    await revoke({ serial: (await issue()).serial });
    for (const time of [Date.now() + HOUR, Date.now() - HOUR]) {
      await ledger.reissueCrls(time);
      expect([await other.crlVersion(issuer), await other.crlVersion(randomId())]).toEqual([
        { changedAt: time, changes: 1 },
        { changedAt: time, changes: 0 },
      ]);
    }
  });

  test("remembers in which hours the clock was read", async () => {
    const hour = Math.floor(Date.now() / HOUR) + 10;
    for (const offset of [0, 1, 1, 2, 900]) await ledger.noteClockReading((hour + offset) * HOUR, 4);
    expect(await other.noteClockReading((hour + 3) * HOUR, 3)).toEqual({
      previous: (hour + 900) * HOUR,
      hours: [hour + 3, hour + 2, hour + 1],
    });
    expect((await other.noteClockReading((hour + 901) * HOUR, 2)).hours).toEqual([hour + 901, hour + 3]);
  });

  test("searches, revokes and counts under several names as under one, in the archive too", async () => {
    const [present, former] = [newAuthority(), newAuthority()];
    const authorities = [present.authority, former.authority];
    const archive = newArchive();
    const issued = [];
    // Each name gets archive files whose times overlap those of the other name's files.
    for (const hours of [
      [-209, -208, -207],
      [-206, -205, -204, -203],
      [1, 2, 3],
    ]) {
      for (const each of hours) issued.unshift(await [present, former][issued.length % 2].issue({ hours: each }));
      await ledger.prune(Date.now(), Date.now() - 200 * HOUR, archive);
    }
    const found = await present.search({ limit: "2", archived: "true" }, archive, authorities);
    expect(found.map(({ serial }) => serial)).toEqual(issued.map(({ serial }) => serial));
    const { expiring } = await other.overview(authorities, { now: Date.now(), hours: 1, noticeHours: 4 });
    expect(expiring.names.map(({ serial }) => serial)).toEqual([issued[0].serial]);
    expect((await present.revoke({ authorities, caller: "ops" })).revoked).toEqual(serialsOf(issued.slice(0, 3)));
  });

  test("revokes by serial, name or caller, and changes nothing in a dry run", async () => {
    const { issuer, issue, revoke, crl } = newAuthority();
    const [first, named, web] = [
      await issue(),
      await issue({ names: ["b.example.com"] }),
      await issue({ user: "web" }),
    ];
    await issue({ user: "web", hours: -1 });
    const trial = await revoke({ caller: "ops" }, { isDryRun: true, reason: "keyCompromise" });
    expect([trial.revoked, await ledger.isKeyBlocked(first.keyId, "ops")]).toEqual([serialsOf([first, named]), false]);
    expect((await other.crlVersion(issuer)).changes).toBe(0);
    expect((await revoke({ name: "b.example.com" })).revoked).toEqual([named.serial]);
    expect((await revoke({ caller: "web" })).revoked).toEqual([web.serial]);
    expect(await revoke({ serial: web.serial })).toEqual({ revoked: [], alreadyRevoked: [web.serial] });
    expect(serialsOf(await crl())).toEqual(serialsOf([named, web]));
  });

  test("counts each revocation once in the CRL's version, however many servers make it", async () => {
    const { issuer, issue, revoke, crl } = newAuthority();
    const issued = await times(5, () => issue());
    await times(4, (index) => revoke({ caller: "ops" }, {}, either(index)));
    expect([(await other.crlVersion(issuer)).changes, serialsOf(await crl())]).toEqual([5, serialsOf(issued)]);
  });

  test("lets a compromise replace a lesser reason, but not the reverse, and keeps the first time", async () => {
    const { issue, revoke, crl } = newAuthority();
    const { serial } = await issue();
    await revoke({ serial });
    const [{ revokedAt }] = await crl();
    expect((await revoke({ serial }, { reason: "keyCompromise" })).revoked).toEqual([serial]);
    expect((await revoke({ serial })).revoked).toEqual([]);
    expect(await crl()).toMatchObject([{ serial, revokedAt, reason: "keyCompromise" }]);
  });

  test("pages through a search with each row once, latest expiry first", async () => {
    const { issue, search } = newAuthority();
    const issued = await times(12, (index) =>
      issue({ hours: index + 1, names: [`n${index % 3}.example.com`], user: `u${index % 2}` }),
    );
    const found = async (terms) =>
      (await search({ limit: "2", ...terms })).map(({ serial }) => issued.findIndex((each) => each.serial === serial));
    expect(await found({})).toEqual([11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0]);
    expect(await found({ name: "N1.example.com" })).toEqual([10, 7, 4, 1]);
    expect(await found({ name: "%2.example.com", caller: "u1" })).toEqual([11, 5]);
    expect(await found({ serial: issued[3].serial })).toEqual([3]);
  });

  test("counts decisions, and lists the names that were not renewed", async () => {
    const { authority, issue } = newAuthority();
    const late = await issue({ hours: 0.5, names: ["late.example.com", "renewed.example.com"] });
    await issue({ hours: 9, names: ["renewed.example.com"] });
    await issue({ isRefused: true });
    const overview = await other.overview([authority], { now: Date.now(), hours: 2, noticeHours: 1 });
    const total = (outcome) => overview.hours.reduce((sum, hour) => sum + hour[outcome], 0);
    expect([total("issued"), total("refused")]).toEqual([2, 1]);
    expect(overview).toMatchObject({
      reasons: [{ validator: "subject", code: "bad", count: 1 }],
      expiring: { count: 1, complete: true, names: [{ name: "late.example.com", serial: late.serial }] },
      expired: { count: 0 },
    });
  });

  test("prunes only what has expired, into the archive, even when two servers prune at once", async () => {
    const { issue, search } = newAuthority();
    const [old, live] = [await times(3, (index) => issue({ hours: -100 - index })), await issue()];
    const archive = newArchive();
    const results = await times(2, (index) => either(index).prune(Date.now(), Date.now() - 50 * HOUR, archive));
    expect(results.map(({ isComplete }) => isComplete)).toEqual([true, true]);
    expect(serialsOf(await search())).toEqual([live.serial]);
    expect(serialsOf(await search({ archived: "true" }, archive))).toEqual(serialsOf([...old, live]));
  });

  test("deletes nothing that the archive could not take", async () => {
    const { issue, search } = newAuthority();
    await issue({ hours: -100 });
    const full = { ...newArchive(), write: () => Promise.reject(new Error("no space")) };
    await expect(ledger.prune(Date.now(), Date.now() - 50 * HOUR, full)).rejects.toThrow("no space");
    expect(await search()).toHaveLength(1);
  });

  describe("for enrolment tokens", () => {
    function newTokens() {
      const made = newAuthority();
      const store = (index = 0) => either(index).tokens([made.authority]);
      const token = (more) => ({
        id: randomId(),
        authority: made.authority,
        caller: "ops",
        method: "static",
        secret_tag: "tag",
        vouching: null,
        names: ["a.example.com"],
        created_at: Date.now(),
        expires_at: Date.now() + HOUR,
        status: "unused",
        serial: null,
        ...more,
      });
      const added = async (more) => {
        const stored = token(more);
        expect(await store().add(stored, 99)).toBe(true);
        return stored;
      };
      return { ...made, store, token, added };
    }

    test("gives one certificate for a token that many spend at once, and takes no other place in the quota", async () => {
      const { decision, issue, search, store, added } = newTokens();
      const { id } = await added();
      await issue({ tokenId: id, isRefused: true });
      const ordinary = 11;
      const outcomes = await times(12, (index) =>
        either(index).record(decision({ limit: 2, ...(index !== ordinary && { tokenId: id }) })),
      );
      expect(outcomes.filter(Boolean)).toEqual(Array(10).fill({ kind: "token_not_usable" }));
      const spent = (await search()).filter(({ token_id }) => token_id === id);
      expect([outcomes[ordinary], spent.length]).toEqual([undefined, 1]);
      expect(await store(1).find(id)).toMatchObject({ status: "used", serial: spent[0].serial });
    });

    test("does not spend a token on a certificate that is turned down, nor spend an expired or unknown token", async () => {
      const { decision, issue, store, added } = newTokens();
      const [good, expired] = [await added(), await added({ expires_at: Date.now() - 1 })];
      await issue({ limit: 1 });
      expect(await ledger.record(decision({ tokenId: good.id, limit: 1 }))).toMatchObject({ kind: "quota" });
      for (const tokenId of [expired.id, randomId()])
        expect(await ledger.record(decision({ tokenId }))).toEqual({ kind: "token_not_usable" });
      expect(await store().find(good.id)).toEqual(good);
      const made = decision({ tokenId: good.id });
      expect([await ledger.record(made), await other.record(made)]).toEqual([undefined, undefined]);
    });

    test("lets a token be either cancelled or used, never both", async () => {
      const { decision, store, added } = newTokens();
      await times(6, async (index) => {
        const { id } = await added();
        const [refusal, isCancelled] = await Promise.all([
          either(index).record(decision({ tokenId: id })),
          new Promise((resolve) => setTimeout(resolve, index * 5)).then(() => store(index + 1).cancel(id)),
        ]);
        expect([refusal !== undefined, await store().cancel(id)]).toEqual([isCancelled, isCancelled]);
      });
    });

    test("keeps the limit on unused tokens exact, lists them by pages and by maker, and prunes them", async () => {
      const { authority, store, token, added } = newTokens();
      const wanted = await times(6, () => token());
      const outcomes = await times(6, (index) => store(index).add(wanted[index], 3));
      const own = wanted.filter((_, index) => outcomes[index]);
      expect([own.length, await store().add(own[0], 3)]).toEqual([3, true]);
      const namesake = await added({ method: "sso", vouching: { issuer: "ci", claims: { sub: "é" } } });
      const old = await added({ expires_at: Date.now() - 100 * HOUR });
      const list = (more) => store(1).listUnused({ now: Date.now(), limit: 9, ...more });
      const first = await list({ limit: 2 });
      const ids = (tokens) => tokens.map(({ id }) => id).sort();
      expect(ids([...first, ...(await list({ after: first[1] }))])).toEqual(ids([...own, namesake]));
      expect(await list({ maker: { caller: "ops", method: "sso" } })).toEqual([namesake]);
      expect([await other.tokens(["new"]).find(old.id), await other.tokens(["new", authority]).find(old.id)]).toEqual([
        undefined,
        old,
      ]);
      await ledger.prune(Date.now(), Date.now() - 50 * HOUR);
      expect([await store().find(old.id), (await list()).length]).toEqual([undefined, 4]);
    });
  });

  describe("for renewals", () => {
    function renewing({ serial, keyId, renewal }, more) {
      const first = renewal?.first ?? { serial, keyId, issuedAt: 1000 };
      return { renewal: { serial, keyId, first, proofId: randomId() }, ...more };
    }

    test("gives one certificate for a proof that many send at once, and shows where it came from", async () => {
      const { decision, issue, search } = newAuthority();
      const first = await issue();
      const again = renewing(await issue(renewing(first)));
      const outcomes = await times(10, (index) => either(index).record(decision(again)));
      const entries = (await search()).filter(({ renewed_from }) => renewed_from === again.renewal.serial);
      expect(entries).toMatchObject([{ first_serial: first.serial, first_issued_at: "1970-01-01T00:00:01.000Z" }]);
      expect(outcomes.filter(Boolean)).toEqual(Array(9).fill({ kind: "proof_used", serial: entries[0].serial }));
      expect((await other.findCertificate(entries[0].serial)).first).toEqual(again.renewal.first);
    });

    test("renews no certificate that is revoked or unknown, or whose key another authority has blocked", async () => {
      const [{ decision, issue, revoke }, elsewhere] = [newAuthority(), newAuthority()];
      const [revoked, blocked] = [await issue(), await issue()];
      await revoke({ serial: revoked.serial });
      await elsewhere.revoke(
        { serial: (await elsewhere.issue({ keyId: blocked.keyId })).serial },
        { reason: "keyCompromise" },
      );
      for (const present of [revoked, blocked, { serial: randomId(), keyId: randomId() }])
        expect(await other.record(decision(renewing(present)))).toEqual({ kind: "not_renewable" });
    });

    test("revokes a certificate's descendants and no other relative, even across rows that were pruned", async () => {
      const { issue, revoke, crl } = newAuthority();
      const first = await issue();
      const [target, sibling] = [await issue(renewing(first)), await issue(renewing(first))];
      let last = target;
      for (const hours of [-101, -103, -102, -1]) last = await issue(renewing(last, { hours }));
      const live = [target, await issue(renewing(last)), await issue(renewing(target))];
      await issue(renewing(sibling));
      await ledger.prune(Date.now(), Date.now() - 50 * HOUR);
      const expected = { revoked: serialsOf(live), alreadyRevoked: [] };
      expect([await revoke({ serial: target.serial }, { isDryRun: true }), await crl()]).toEqual([expected, []]);
      expect([await revoke({ serial: target.serial }), serialsOf(await crl())]).toEqual([expected, expected.revoked]);
      const inGrace = await revoke({ caller: "ops" }, { liveAfter: Date.now() - 2 * HOUR });
      expect([inGrace.revoked.length, inGrace.revoked, inGrace.alreadyRevoked]).toEqual([
        4,
        expect.arrayContaining([last.serial]),
        expected.revoked,
      ]);
    });

    test("for a compromise, revokes what a thief renewed from an earlier certificate with the same key", async () => {
      const { issue, revoke } = newAuthority();
      const first = await issue({ hours: -100 });
      const { keyId } = first;
      const [host, thief] = [await issue(renewing(first, { keyId })), await issue(renewing(first))];
      const otherThief = await issue(renewing(await issue({ keyId, hours: -100 })));
      await issue(renewing(await issue()));
      await ledger.prune(Date.now(), Date.now() - 50 * HOUR);
      const expected = { revoked: serialsOf([host, thief, otherThief]), alreadyRevoked: [] };
      for (const isDryRun of [true, false])
        expect(await revoke({ serial: host.serial }, { reason: "keyCompromise", isDryRun })).toEqual(expected);
      expect([await ledger.isKeyBlocked(keyId, "ops"), await ledger.isKeyBlocked(thief.keyId, "ops")]).toEqual([
        true,
        false,
      ]);
    });

    test.each([
      ["serial", "superseded"],
      ["name", "superseded"],
      ["serial", "keyCompromise"],
    ])("leaves no renewal live that races with a revocation by %s, for %s", async (selector, reason) => {
      const { decision, issue, revoke, search } = newAuthority();
      const first = await issue();
      let renewals = 0;
      const thieves = times(3, async () => {
        for (let present = first; ; renewals++) {
          const made = decision(renewing(present));
          if (await other.record(made)) return;
          present = { ...made, serial: made.certificate.serial };
        }
      });
      await expect.poll(() => renewals, { timeout: 60_000, interval: 5 }).toBeGreaterThan(5);
      const { revoked } = await revoke(
        { [selector]: selector === "name" ? "a.example.com" : first.serial },
        { reason },
      );
      await thieves;
      const entries = await search();
      expect([revoked, entries.filter(({ revoked_at }) => !revoked_at)]).toEqual([serialsOf(entries), []]);
    });

    test("revokes more descendants than fit in a page", async () => {
      const { issue, revoke } = newAuthority();
      const first = await issue();
      await times(1100, () => issue(renewing(first)));
      for (const isDryRun of [true, false])
        expect((await revoke({ serial: first.serial }, { isDryRun })).revoked).toHaveLength(1101);
    });
  });

  describe("for ACME", () => {
    const accountWith = (key_id, tag = randomId()) => ({
      id: randomId(),
      key_id,
      jwk: { kty: "EC" },
      caller: "ops",
      tag,
      binding: { payload: "a" },
      contact: ["mailto:ops@example.com"],
      status: "valid",
      expires_at: Date.now() + HOUR,
    });
    const newOrder = (tag = randomId()) => ({
      account: randomId(),
      id: randomId(),
      identifiers: [{ type: "dns", value: "a.example.com" }],
      not_after: null,
      replaces: null,
      status: "ready",
      tag,
      deactivated: [],
      serial: null,
      certificate: null,
      expires_at: Date.now() + HOUR,
    });
    const store = (index = 0, authority = "acme") => either(index).acme(authority);

    test("lets a nonce be spent once", async () => {
      const nonce = nonceTimestamp(Date.now()) + randomId();
      expect((await times(6, (index) => store(index).spendNonce(nonce))).filter(Boolean)).toHaveLength(1);
    });

    test("gives a key one account in each authority", async () => {
      const key = randomId();
      const added = (await times(4, (index) => store(index).addAccount(accountWith(key), 9))).filter(Boolean);
      expect(added).toEqual([await store(1).findAccount("key_id", key)]);
      expect(await store(0, "another").findAccount("id", added[0].id)).toBeUndefined();
      expect(await store(0, "another").addAccount(accountWith(key), 9)).toBeDefined();
    });

    test("lets one of two key changes through, and none to a key that is taken", async () => {
      const [account, rival] = await times(2, () => store().addAccount(accountWith(randomId()), 9));
      expect(await store().changeAccount(account, { key_id: rival.key_id })).toBeUndefined();
      const changed = await times(2, (index) => store(index).changeAccount(account, { key_id: randomId() }));
      expect(changed.filter(Boolean)).toEqual([await store().findAccount("id", account.id)]);
    });

    test("gives an order one certificate, and none once an authorization is deactivated", async () => {
      const { decision, search } = newAuthority();
      const [order, deactivated] = [newOrder(), newOrder()];
      for (const each of [order, deactivated]) await store().addOrder(each, 9);
      expect(await store(1).findOrder(order.account, order.id)).toEqual(order);
      const outcomes = await times(8, (index) => either(index).record(decision({ order, hours: 5 })));
      expect(outcomes.filter(Boolean)).toEqual(Array(7).fill({ kind: "order_not_ready" }));
      const [{ serial, not_after }, ...others] = await search();
      expect([await store().findOrder(order.account, order.id), others]).toEqual([
        { ...order, status: "valid", serial, expires_at: Date.parse(not_after) },
        [],
      ]);
      await store().deactivateAuthorization(deactivated, 0);
      expect(await other.record(decision({ order: deactivated }))).toEqual({ kind: "order_not_ready" });
      expect(await store().listOrders(order.account, "", 10)).toEqual([order.id]);
    });

    test("leaves an order ready if its certificate is over the quota", async () => {
      const { decision, issue } = newAuthority();
      const order = newOrder();
      await store().addOrder(order, 9);
      await issue({ limit: 1 });
      expect((await ledger.record(decision({ order, limit: 1 }))).kind).toBe("quota");
      expect((await store().findOrder(order.account, order.id)).status).toBe("ready");
    });

    test("keeps a user's accounts and unfinished orders within their limits", async () => {
      const tag = randomId();
      const accounts = await times(6, (index) => store(index).addAccount(accountWith(randomId(), tag), 3));
      await store().addOrder({ ...newOrder(tag), expires_at: Date.now() - 1 }, 2);
      const orders = await times(6, () => newOrder(tag));
      const added = await times(6, (index) => store(index).addOrder(orders[index], 2));
      expect([accounts.filter(Boolean).length, added.filter(Boolean).length]).toEqual([3, 2]);
      await newAuthority().issue({ order: orders[added.indexOf(true)] });
      expect([await store().addOrder(newOrder(tag), 2), await store().addOrder(newOrder(tag), 2)]).toEqual([
        true,
        false,
      ]);
    });

    test("gives the same answer when a write is made again", async () => {
      const [account, order, key_id] = [accountWith(randomId()), newOrder(), randomId()];
      for (const _ of ["first", "again"])
        expect([await store().addAccount(account, 9), await store().addOrder(order, 9)]).toEqual([account, true]);
      for (const _ of ["first", "again"])
        expect(await store().changeAccount(account, { key_id })).toEqual({ ...account, key_id });
    });
  });
});
