// The server in this process, on a SQLite ledger in memory, so that a test can set its clock, copy its ledger and crash it.

import "reflect-metadata";
import { DatabaseSync } from "node:sqlite";
import * as x509 from "@peculiar/x509";
import { buildApp, runHourlyJob } from "../../server/app/index.ts";
import { LedgerError } from "../../server/ledger/index.ts";
import { migrate, SqliteLedger } from "../../server/ledger/sqlite/index.ts";
import { Service } from "../../server/pipeline/index.ts";
import { loadConfig } from "../../src/config/index.ts";
import { algorithmOf, makeKeys, privateKeyPem } from "../../src/keygen/index.ts";
import { basic } from "./kedge.js";

const DAY = 86_400_000;

/** A root if there is no `parent`. It is valid from a week before `now`. */
export async function makeCa(name, now, days, parent) {
  const keys = await makeKeys(algorithmOf("ec-p256"));
  const certificate = await x509.X509CertificateGenerator.create({
    subject: `CN=${name}`,
    issuer: parent?.certificate.subject ?? `CN=${name}`,
    publicKey: keys.publicKey,
    signingKey: (parent?.keys ?? keys).privateKey,
    signingAlgorithm: { name: "ECDSA", hash: "SHA-256" },
    notBefore: new Date(now - 7 * DAY),
    notAfter: new Date(now + days * DAY),
    extensions: [new x509.BasicConstraintsExtension(true, undefined, true)],
  });
  const cert = [certificate, parent?.certificate].map((each) => each?.toString("pem") ?? "").join("\n");
  return { keys, certificate, settings: { cert, key: await privateKeyPem(keys) } };
}

export class SimulatedServer {
  log = [];
  #database = new DatabaseSync(":memory:");
  #statementsLeft = Number.POSITIVE_INFINITY;
  #running;

  #run(sql, values) {
    const rows = this.#statementsLeft > 0 ? this.#database.prepare(sql).all(...values) : undefined;
    // The statement on which the server crashes is committed, but its reply is lost.
    if (--this.#statementsLeft <= 0) throw new LedgerError("crashed");
    return rows;
  }

  /** Starts afresh, with nothing in memory. It makes none of `kedge serve`'s repairs at start-up, as a Worker cannot. */
  async start(config) {
    this.#statementsLeft = Number.POSITIVE_INFINITY;
    const connection = {
      query: async (sql, values) => this.#run(sql, values),
      transaction: async (statements) => {
        for (const { sql, values } of statements) this.#database.prepare(sql).all(...values);
      },
    };
    await migrate(connection);
    const ledger = new SqliteLedger(connection, false);
    const host = {
      secrets: {},
      signers: {},
      auditLog: { write: async (record) => this.log.push(record) > 0 },
      ledger: () => ledger,
      archive: () => undefined,
      clientAddress: () => "127.0.0.1",
      keepAlive: () => undefined,
    };
    const service = new Service(loadConfig(config));
    this.#running = { service, host, app: buildApp(service, { pageFiles: {} }, () => host) };
  }

  crashAfter(statements) {
    this.#statementsLeft = statements;
  }

  backUp() {
    return this.#database.serialize();
  }

  restore(backup) {
    this.#database = new DatabaseSync(":memory:");
    this.#database.deserialize(backup);
  }

  runHourlyJob() {
    return runHourlyJob(this.#running.service, this.#running.host).catch(() => undefined);
  }

  get(url) {
    return this.#running.app.request(url);
  }

  post(path, fields, user) {
    const headers = { ...basic(user), "Content-Type": "application/json" };
    return this.#running.app.request(path, { method: "POST", headers, body: JSON.stringify(fields) });
  }
}
