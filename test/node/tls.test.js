import { once } from "node:events";
import { connect } from "node:tls";
import { expect, test } from "vitest";
import { folderWithCa } from "../support/fixture.js";
import { allowing, kedge, launch, SECRET } from "../support/kedge.js";
import { serialOf } from "../support/scratch.js";
import { serving, servingConfig } from "../support/serve.js";
import { eventually, findProgram } from "../support/system.js";

const env = { KEDGE_SECRET: SECRET };
const OWN = ["--tls-name", "localhost", "--tls-name", "127.0.0.1"];

/** Throws unless the server's certificate verifies under the root, for localhost. */
async function shownSerial(scratch, { port }, root = "ca.crt") {
  const socket = connect({ host: "127.0.0.1", port, servername: "localhost", ca: scratch.read(root) });
  await once(socket, "secureConnect");
  const serial = socket.getPeerCertificate().serialNumber.toLowerCase();
  socket.destroy();
  return serial;
}

const entriesIn = async (scratch) => JSON.parse((await kedge(scratch, ["certs", "--json"])).stdout).entries;

test("--tls-name is signed with its chain, recorded, and renewed before it expires", async () => {
  const scratch = folderWithCa();
  scratch.ca("online", { parent: "ca" });
  const server = await serving(
    scratch,
    servingConfig({ valid_hours: 9 / 3600 }, { cert_path: "online.crt", key_path: "online.key" }),
    OWN,
  );
  const first = await shownSerial(scratch, server);
  const second = await eventually("a renewal", async () =>
    [await shownSerial(scratch, server)].find((serial) => serial !== first),
  );
  const own = { caller: "(kedge serve)", protocol: "serve", names: ["localhost", "127.0.0.1"] };
  expect((await entriesIn(scratch)).slice(-2)).toMatchObject([
    { ...own, serial: second },
    { ...own, serial: first },
  ]);
});

test("a reload replaces it only once it is revoked, or its CA is replaced", async () => {
  const scratch = folderWithCa();
  scratch.ca("next");
  const server = await serving(scratch, servingConfig(), OWN);
  const first = await shownSerial(scratch, server);
  await server.reload();
  expect(await shownSerial(scratch, server)).toBe(first);
  const narrower = scratch.write("narrower.json", servingConfig(allowing("a.example.com")));
  expect((await kedge(scratch, ["diff", "config.json", narrower])).status).toBe(0);
  await kedge(
    scratch,
    ["revoke", "--url", server.url, "--ca-file", "ca.crt", "--user", "ops", "--serial", first, "--yes"],
    { env },
  );
  await server.reload();
  expect(await shownSerial(scratch, server)).not.toBe(first);
  await server.reload(servingConfig({}, { cert_path: "next.crt", key_path: "next.key" }));
  await server.waitFor(/warning: .* no CRL at \/v1\/crl\/local any more/);
  expect(await shownSerial(scratch, server, "next.crt")).toBe((await entriesIn(scratch))[0].serial);
});

test("--tls-name is held to the CA's name constraints", async () => {
  const scratch = folderWithCa();
  scratch.ca("ca", { extensions: ["nameConstraints=critical,permitted;DNS:example.com"] });
  scratch.write("config.json", servingConfig());
  expect(await kedge(scratch, ["serve", "--port", "0", ...OWN])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("name_constraint"),
  });
});

test("a reload reads --tls-cert and --tls-key again, and keeps the last good pair", async () => {
  const scratch = folderWithCa();
  const make = () =>
    serialOf(
      scratch.ca("tls", {
        parent: "ca",
        constraints: "CA:FALSE",
        usage: "digitalSignature",
        extensions: ["subjectAltName=DNS:localhost"],
      }).cert,
    );
  const first = make();
  const server = await serving(scratch, servingConfig(), ["--tls-cert", "tls.crt", "--tls-key", "tls.key"]);
  scratch.request("tls", { key: "rsa" });
  expect([(await server.reload()).error, await shownSerial(scratch, server)]).toEqual([
    expect.stringContaining("not the certificate's"),
    first,
  ]);
  const second = make();
  await server.reload();
  expect(await shownSerial(scratch, server)).toBe(second);
});

test.skipIf(!findProgram("pki"))("strongSwan enrols by EST over TLS", async () => {
  const scratch = folderWithCa();
  scratch.request("router");
  const server = await serving(scratch, servingConfig({ est: {} }), OWN);
  const words = [
    "--est",
    "--url",
    server.url,
    "--cacert",
    "ca.crt",
    "--in",
    "router.csr",
    "--userpass",
    `ops:${SECRET}`,
    "--outform",
    "pem",
  ];
  const { status, stdout, stderr } = await launch("pki", words, { cwd: scratch.folder }).finished;
  expect(status, stderr).toBe(0);
  expect([scratch.verify(stdout), (await entriesIn(scratch))[0]]).toMatchObject([
    expect.stringContaining("OK"),
    { protocol: "est", serial: serialOf(stdout) },
  ]);
});
