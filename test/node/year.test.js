// A year in the life of a small fleet, on a fake clock. The seed decides what happens when.

import "reflect-metadata";
import * as x509 from "@peculiar/x509";
import { afterEach, expect, test, vi } from "vitest";
import * as der from "../support/der.js";
import { allowing, SECRET } from "../support/kedge.js";
import { makeCa, SimulatedServer } from "../support/simulated-ca.js";

const HOUR = 3_600_000;
const DAY = 24 * HOUR;
const SEEDS = (process.env.SIMULATION_SEEDS ?? "2").split(",").map(Number);
const HOSTS = ["web", "pay", "db"];
const VALID_HOURS = 72;
const INTERMEDIATE_DAYS = 90;
/** Every one of these wrong clocks lasts for hours, which is less than the week after which pruning believes it. */
const CLOCK_ERRORS = [-400 * DAY, -2 * DAY, -HOUR, 600_000, 2 * DAY, 20 * DAY, 3650 * DAY];

function randomFrom(seed) {
  let state = seed;
  return (limit) => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
}

/** The operator and the hosts. What they know of their certificates comes from the server's replies alone. */
class Fleet {
  server = new SimulatedServer();
  /** The true time. */
  now = Date.UTC(2031, 0, 1);
  clockError = 0;
  certificates = [];
  /** The highest CRL number that each CA has shown while the clock was right. */
  crlNumbers = new Map();
  authority = { name: "ra0", former_names: [] };
  cas = [];
  #names = 0;

  constructor(csrs) {
    this.csrs = csrs;
  }

  advance(milliseconds) {
    this.now += milliseconds;
    vi.setSystemTime(this.now + this.clockError);
  }

  restart() {
    const users = Object.fromEntries(HOSTS.map((user) => [user, { secret: SECRET }]));
    const caOf = ({ name, former_names, settings }) => [
      name,
      { ...settings, former_names, valid_hours: VALID_HOURS, crl: { url: `http://ca.test/v1/crl/${name}` } },
    ];
    return this.server.start({
      authentication: { ops: { backend: "static", user: "ops", secret: SECRET, groups: ["admins"], users } },
      signing_ca: Object.fromEntries(this.cas.map(caOf)),
      registration_authority: {
        [this.authority.name]: {
          ...allowing("%.example.com"),
          authentication: "ops",
          signing_ca: this.cas.at(-1).name,
          former_names: this.authority.former_names,
          admin_groups: ["admins"],
          quota: { certificates_per_hour: 3 },
        },
      },
      ledger: { retention_days: 1 },
    });
  }

  /** Retired CAs are left in the config until well after they have expired. */
  async rotate() {
    const ca = await makeCa("Online", this.now, INTERMEDIATE_DAYS, this.root);
    this.cas = this.cas.filter(({ certificate }) => certificate.notAfter > this.now - 10 * DAY);
    this.cas.push({ ...ca, name: `ca${++this.#names}`, former_names: [] });
    await this.restart();
  }

  async rename(entry) {
    entry.former_names = [...entry.former_names, entry.name];
    entry.name = `renamed${++this.#names}`;
    await this.restart();
  }

  /** Hosts keep the URL that they were first given. */
  async sign(user) {
    const reply = await this.server.post("/v1/sign/ra0", { csr: this.csrs[user] }, user);
    if (!reply.ok) return reply.status;
    const pem = await reply.text();
    const parsed = new x509.X509Certificate(x509.PemConverter.decodeFirst(pem));
    const [url] = /http:.*/.exec(Buffer.from(parsed.getExtension("2.5.29.31").value).toString("latin1"));
    this.certificates.push({ user, pem, parsed, url, ca: this.cas.at(-1).certificate });
    return 200;
  }

  get live() {
    return this.certificates.filter(({ parsed }) => parsed.notBefore <= this.now && this.now < parsed.notAfter);
  }

  async revoke(certificate, dry_run = false) {
    const path = `/v1/revoke/${this.authority.name}`;
    let reply = await this.server.post(path, { serial: certificate.parsed.serialNumber, dry_run }, "ops");
    if (reply.status === 404 && certificate.mayBeLost)
      reply = await this.server.post(path, { certificate: certificate.pem, dry_run }, "ops");
    // 409 says that the revocation is recorded, but that under this clock the CA cannot sign its CRL.
    if (!dry_run && [200, 409].includes(reply.status)) certificate.isRevoked = true;
    if (!dry_run && reply.status === 503) certificate.mayBeRevoked = true;
    return reply.status;
  }

  /** As the manual says: restore, and revoke again what was revoked since. */
  async restore({ ledger, certificates }) {
    this.server.restore(ledger);
    for (const each of this.certificates) each.mayBeLost ||= !certificates.has(each);
    await this.restart();
    for (const each of this.certificates.filter(({ isRevoked }) => isRevoked))
      expect(await this.revoke(each)).toBe(200);
  }

  async crlAt(url, ca) {
    const reply = await this.server.get(url);
    expect(reply.status, url).toBe(200);
    const crl = new x509.X509Crl(await reply.arrayBuffer());
    expect([await crl.verify({ publicKey: ca }), crl.thisUpdate <= this.now, this.now < crl.nextUpdate]).toEqual([
      true,
      true,
      true,
    ]);
    const number = BigInt(`0x${Buffer.from(crl.getExtension("2.5.29.20").value).subarray(2).toString("hex")}`);
    expect(number).toBeGreaterThanOrEqual(this.crlNumbers.get(ca) ?? 0n);
    this.crlNumbers.set(ca, number);
    return new Map(crl.entries.map((entry) => [entry.serialNumber, entry.revocationDate]));
  }

  /** What must hold whenever the clock is right. */
  async check() {
    expect((await this.server.get("/healthz")).status).toBe(200);
    const crls = new Map();
    for (const certificate of this.live) {
      const { url, ca, parsed, isRevoked = false, mayBeRevoked } = certificate;
      expect(await this.revoke(certificate, true), "a live certificate can be revoked").toBe(200);
      if (!crls.has(url)) crls.set(url, await this.crlAt(url, ca));
      const date = crls.get(url).get(parsed.serialNumber);
      if (isRevoked || !mayBeRevoked)
        expect(date !== undefined && date <= this.now, "it is on its CRL").toBe(isRevoked);
    }
  }
}

afterEach(() => vi.useRealTimers());

test.each(SEEDS)(
  "with seed %i, every live certificate stays revocable, and every revoked one on its CRL",
  { timeout: 600_000 },
  async (seed) => {
    const random = randomFrom(seed);
    const pick = (list) => list[random(list.length)];
    const csrs = Object.fromEntries(
      await Promise.all(HOSTS.map(async (user) => [user, der.pem(await der.request({ cn: `${user}.example.com` }))])),
    );
    vi.useFakeTimers({ toFake: ["Date"] });
    const fleet = new Fleet(csrs);
    fleet.advance(0);
    fleet.root = await makeCa("Root", fleet.now, 7000);
    await fleet.rotate();
    let backup;
    const revokeOne = () => fleet.live.length > 0 && fleet.revoke(pick(fleet.live));
    const passHour = async () => {
      fleet.advance(HOUR - (fleet.now % HOUR) + 17 * 60_000);
      await fleet.server.runHourlyJob();
    };
    const events = {
      revocation: revokeOne,
      rotation: () => fleet.rotate(),
      "renamed authority": () => fleet.rename(fleet.authority),
      "renamed CA": () => fleet.rename(pick(fleet.cas)),
      backup() {
        backup = {
          ledger: fleet.server.backUp(),
          certificates: new Set(fleet.certificates.filter(({ mayBeLost }) => !mayBeLost)),
        };
      },
      restore: () => backup && fleet.restore(backup),
      async crash() {
        fleet.server.crashAfter(1 + random(12));
        await Promise.all([fleet.sign(pick(HOSTS)), revokeOne(), fleet.server.runHourlyJob()]);
        await fleet.restart();
      },
      async "wrong clock"() {
        fleet.clockError = pick(CLOCK_ERRORS);
        for (let hours = 1 + random(30); hours > 0; hours--) {
          await passHour();
          if (random(4) === 0) await fleet.restart();
          await pick([
            revokeOne,
            () => fleet.sign(pick(HOSTS)),
            () => fleet.server.get(pick(fleet.certificates).url),
          ])();
        }
        const user = pick(HOSTS);
        for (let count = 0; count < 4; count++) await fleet.sign(user);
        fleet.clockError = 0;
        fleet.advance(1000);
        expect(await fleet.sign(user), "the quota is not stuck").toBe(200);
      },
    };
    const happened = new Set();
    for (const end = fleet.now + 365 * DAY; fleet.now < end; ) {
      await passHour();
      fleet.certificates = fleet.certificates.filter(({ parsed }) => parsed.notAfter > fleet.now);
      if (fleet.cas.at(-1).certificate.notAfter < fleet.now + 30 * DAY) await fleet.rotate();
      const due = HOSTS.filter(
        (host) => !fleet.live.some(({ user, parsed }) => user === host && parsed.notAfter > fleet.now + DAY),
      );
      for (const user of due) expect(await fleet.sign(user)).toBe(200);
      if (random(30) > 0) continue;
      const name = pick(["revocation", "revocation", ...Object.keys(events)]);
      happened.add(name);
      fleet.advance(1000 + random(20 * 60_000));
      await events[name]();
      await fleet.check();
    }
    expect([...happened].sort()).toEqual(Object.keys(events).sort());
    const logged = (wanted) => fleet.server.log.filter(({ event }) => event === wanted);
    expect(
      [logged("clock_jumped"), logged("recovered"), logged("ledger_pruned").filter(({ rows }) => rows > 0)].map(
        ({ length }) => length > 5,
      ),
    ).toEqual([true, true, true]);
  },
);
