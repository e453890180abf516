import { once } from "node:events";
import { request } from "node:http";
import { connect } from "node:net";
import { describe, expect, test } from "vitest";
import { arrivalOf, trustedProxies } from "../../node/http/forwarded.ts";
import { Listener, TIME_LIMITS } from "../../node/http/listener.ts";
import { AcmeClient } from "../support/acme.js";
import { atEnd, folderWithCa } from "../support/fixture.js";
import { basic, kedge } from "../support/kedge.js";
import { ROOT } from "../support/scratch.js";
import { serving, servingConfig } from "../support/serve.js";

const scratch = folderWithCa();
const csr = scratch.request("a", { san: "DNS:api.example.com" });
const config = servingConfig({
  validators: { source_cidrs: { cidrs: ["10.0.0.0/8"] } },
  acme: { secret: crypto.randomUUID() },
});
const server = await serving(scratch, config, [
  "--trusted-proxy",
  "127.0.0.1/32",
  "--trusted-proxy",
  "192.0.2.0/24",
  "--crl-port",
  "0",
  "--metrics-port",
  "0",
]);

/** From another loopback address, which is no trusted proxy. */
async function asStranger(path, headers, body) {
  const sent = request(server.url + path, {
    method: body ? "POST" : "GET",
    localAddress: "127.0.0.2",
    headers: { ...basic(), ...headers },
  });
  const [reply] = await once(sent.end(body), "response");
  return { status: reply.statusCode, text: String(Buffer.concat(await reply.toArray())) };
}

describe("the caller's address", () => {
  const lastAddress = async (query) => (await server.certs(query)).json.entries[0].address;

  test("is the socket's, whatever a stranger's headers say", async () => {
    const forged = { "X-Forwarded-For": "10.0.0.7", "CF-Connecting-IP": "10.0.0.7", Forwarded: "for=10.0.0.7" };
    expect([(await asStranger("/v1/sign/default", forged, csr)).status, await lastAddress("outcome=refused")]).toEqual([
      400,
      "127.0.0.2",
    ]);
  });

  test.each([
    ["10.0.0.7", 200, "10.0.0.7"],
    ["203.0.113.9, 10.0.0.8:4711, 192.0.2.1", 200, "10.0.0.8"],
    ["::ffff:10.0.0.9", 200, "10.0.0.9"],
    ["10.0.0.7, 203.0.113.9", 400, "203.0.113.9"],
    ["10.0.0.7, [2001:db8::1]:443", 400, "2001:db8::1"],
    ["10.0.0.7, unknown", 400, null],
    ["10.0.0.7,", 400, null],
    ["010.0.0.7", 400, null],
    [undefined, 400, "127.0.0.1"],
  ])("from a trusted proxy that forwards for %s gives %i", async (hops, status, address) => {
    const headers = { "CF-Connecting-IP": "10.0.0.1", ...(hops && { "X-Forwarded-For": hops }) };
    expect((await server.sign(csr, { headers })).status).toBe(status);
    expect(await lastAddress(status === 200 ? "" : "outcome=refused")).toBe(address);
  });

  test.each([
    ["::ffff:198.51.100.1", false, { address: "198.51.100.1", isExposed: true }],
    ["198.51.100.1", true, { address: "198.51.100.1", isExposed: false }],
    ["fe80::1%eth0", true, { address: "fe80::1", isExposed: false }],
    ["::ffff:192.0.2.1", false, { address: "10.0.0.7", isExposed: false }],
  ])("of a socket from %s, with TLS %s", (remoteAddress, encrypted, arrival) => {
    const incoming = { socket: { remoteAddress, encrypted }, headers: { "x-forwarded-for": "10.0.0.7" } };
    expect(arrivalOf(incoming, trustedProxies(["192.0.2.0/24"]))).toMatchObject(arrival);
  });
});

describe("the forwarded scheme and host", () => {
  const forwarded = { "X-Forwarded-Proto": "http, https", "X-Forwarded-Host": "forged.example, ca.example.com:8443" };

  test("are ACME's, from a trusted proxy alone", async () => {
    const viaProxy = (url, init = {}) =>
      fetch(url.replace("https://ca.example.com:8443", server.url), {
        ...init,
        headers: { ...init.headers, ...forwarded },
      });
    const eab = await (await viaProxy(`${server.url}/v1/eab/default`, { method: "POST", headers: basic() })).json();
    const client = await AcmeClient.at(`${server.url}/acme/default/directory`, undefined, viaProxy);
    expect([eab.directory, (await client.register(eab)).status]).toEqual([
      "https://ca.example.com:8443/acme/default/directory",
      201,
    ]);
    expect(JSON.parse((await asStranger("/acme/default/directory", forwarded)).text).newNonce).toContain(server.url);
  });

  test.each([
    { "X-Forwarded-Host": "a.example/v1/sign/default?" },
    { "X-Forwarded-Host": "a:99999" },
    { "X-Forwarded-Proto": "ftp" },
  ])("are refused as %j", async (headers) => {
    expect(await server.call("/healthz", { headers })).toMatchObject({
      status: 400,
      text: expect.stringContaining("X-Forwarded"),
    });
  });
});

test("the CRL's port serves the CRL, and takes no credentials", async () => {
  const [, url] = /CRLs over plain HTTP: (http:\/\/[^/]+)/.exec(server.stdout);
  const statuses = [];
  for (const path of ["/v1/crl/local", "/v1/certs/default", "/v1/crl/%2e%2e/certs/default", "/", "/metrics"])
    statuses.push((await fetch(url + path, { headers: basic() })).status);
  expect(statuses).toEqual([200, 403, 403, 403, 403]);
});

test("/metrics counts decisions and latency on a port of its own, with no label that a caller chose", async () => {
  const read = async (series) =>
    Number(
      (await server.metrics())
        .split("\n")
        .find((line) => line.startsWith(`${series} `))
        .split(" ")
        .at(-1),
    );
  const series = [
    'kedge_decisions_total{authority="default",outcome="issued"}',
    'kedge_decisions_total{authority="default",outcome="refused"}',
    'kedge_validator_failures_total{authority="default",validator="source_cidrs"}',
    'kedge_validator_failures_total{authority="default",validator="parse"}',
    'kedge_request_duration_seconds_count{route="sign",status="200"}',
  ];
  const allowed = { headers: { "X-Forwarded-For": "10.0.0.7" } };
  await server.sign(csr, allowed);
  const before = await Promise.all(series.map(read));
  for (const sent of [[csr, allowed], [csr], [csr], ["junk"], [csr, { ra: "chosen" }]]) await server.sign(...sent);
  expect((await Promise.all(series.map(read))).map((value, index) => value - before[index])).toEqual([1, 3, 2, 1, 1]);
  expect(await read('kedge_ca_expiry_timestamp_seconds{ca="local"}')).toBe(
    Date.parse(scratch.openssl("x509", "-in", "ca.crt", "-noout", "-enddate").split("=")[1]) / 1000,
  );
  expect([(await server.metrics()).includes("chosen"), (await server.call("/metrics")).status]).toEqual([false, 404]);
});

describe("a connection is closed", async () => {
  const limits = { ...TIME_LIMITS, handshake: 200, headers: 200, request: 400, idle: 200 };
  const answer = async (incoming, outgoing) => void incoming.resume().on("end", () => outgoing.end("ok"));
  const listeners = [undefined, { cert: scratch.read("ca.crt"), key: scratch.read("ca.key") }].map(
    (tls) => new Listener(answer, tls, limits),
  );
  const [plain, tls] = await Promise.all(
    listeners.map(async (each) => new URL(await each.listen("127.0.0.1", 0)).port),
  );
  atEnd(() => Promise.all(listeners.map((each) => each.stop())));

  test.each([
    ["that never starts TLS", tls, "", /^$/],
    ["that says nothing", plain, "", /408/],
    ["whose headers drip", plain, "GET / HTTP/1.1\r\nHost: a\r\nX: ", /408/, "x"],
    ["whose body drips", plain, "POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 99999\r\n\r\n", /408/, "x"],
    ["that is idle after a request", plain, "GET / HTTP/1.1\r\nHost: a\r\n\r\n", /200 OK.*ok$/s],
  ])("%s", async (_, port, sent, heard, drip = "") => {
    let text = "";
    const socket = connect(Number(port), "127.0.0.1").on("error", () => undefined);
    socket
      .on("data", (chunk) => {
        text += chunk;
      })
      .write(sent);
    const timer = setInterval(() => socket.write(drip), 50);
    await new Promise((resolve) => socket.on("close", resolve));
    clearInterval(timer);
    expect(text).toMatch(heard);
  });
});

describe("it does not start", () => {
  const OPEN = ["--host", "0.0.0.0", "--trusted-proxy", "127.0.0.1"];
  const starter = ["--config", `${ROOT}config.json`, "--state", scratch.path("starter")];
  scratch.ca("development", { subject: "/CN=Kedge Development CA" });
  const development = scratch.write(
    "development.json",
    servingConfig({}, { cert_path: "development.crt", key_path: "development.key" }),
  );

  scratch.write("bound.js", 'import { env } from "cloudflare:workers"; export const listed = () => !env?.DENIED;');
  const bound = scratch.write(
    "bound.json",
    servingConfig({ validators: { listed: {} } }, {}, { plugins: ["./bound.js"] }),
  );

  test.each([
    [["--config", bound], "imports a cloudflare: module"],
    [["--host", "0.0.0.0"], "plain HTTP would expose"],
    [["--host", "::"], "plain HTTP would expose"],
    [["--host", ""], "is no address"],
    [[...OPEN, ...starter], "The development CA and secret are for loopback only"],
    [[...OPEN, "--config", development], "is the development CA"],
    [["--trusted-proxy", "127.0.0.1", ...starter], "KEDGE_CA_CERT"],
    [["--public-url", "https://ca.example.com", ...starter], "KEDGE_CA_CERT"],
    [["--trusted-proxy", "127.0.0.1", "--config", development], "is the development CA"],
    [["--trusted-proxy", "0.0.0.0/0"], "would let any caller choose"],
    [["--trusted-proxy", "10.0.0.1/8"], 'Did you mean "10.0.0.0/8"'],
    [["--tls-cert", "ca.crt"], "go together"],
    [["--tls-cert", "ca.crt", "--tls-key", "a.key"], "must be a PEM certificate and its unencrypted key"],
    [["--tls-name", "https://ca.example.com"], "no scheme or port"],
    [["--tls-name", "a..b"], "The CA cannot sign --tls-name a..b"],
    [["--metrics-port", String(server.port)], "is in use"],
    [["--state", "ca.crt"], "Cannot open the ledger"],
  ])("with %j", async (flags, said) => {
    expect(await kedge(scratch, ["serve", "--port", "0", ...flags])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(said),
    });
  });
});
