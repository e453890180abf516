// The CA's own limits and faults, in every command that meets them.
import { expect, test } from "vitest";
import * as der from "../support/der.js";
import { folderWithCa, served } from "../support/fixture.js";
import { allowing, configWith, kedge } from "../support/kedge.js";
import { eventually } from "../support/system.js";
import { startWorker, workerConfig } from "../support/worker.js";

const scratch = folderWithCa();
const online = scratch.ca("online", {
  parent: "ca",
  extensions: ["nameConstraints=critical,permitted;DNS:example.com", "extendedKeyUsage=serverAuth"],
});
scratch.openssl(
  "crl2pkcs7",
  "-nocrl",
  "-certfile",
  "ca.crt",
  "-certfile",
  "online.crt",
  "-outform",
  "DER",
  "-out",
  "chain.p7b",
);
scratch.write("online.der", der.unarmor(online.key));
const configOf = (cert_path) =>
  configWith(
    { default: { ...allowing("%.example.com", "%.example.org"), preflight: "public" } },
    { signing_ca: { local: { cert_path, key_path: "online.der" } } },
  );
const server = await served(scratch, configOf("chain.p7b"));
const outside = scratch.request("outside", { subject: "/CN=api.example.org" });

test("from binary files, the Worker, check and test agree on what the CA allows, and it is published", async () => {
  expect(scratch.verify((await server.sign(scratch.request("inside"))).text)).toContain("OK");
  const { json } = await server.sign(outside);
  expect(json.results[2].findings).toMatchObject([{ code: "name_constraint" }]);
  expect(JSON.parse((await kedge(scratch, ["check", "outside.csr", "--json"])).stdout)).toEqual(json);
  const cases = [
    { name: "inside", csr: "inside.csr", expect: "pass" },
    { name: "outside", csr: "outside.csr", expect: { fail: ["issuable"] } },
  ];
  expect((await kedge(scratch, ["test", scratch.write("cases.json", { cases })])).stdout).toContain(
    "2 passed, 0 failed",
  );
  expect((await server.call("/v1/policy/default")).json.issuer.limits).toEqual([
    {
      ca: "O=Test, CN=online",
      permitted: [{ type: "dns", value: "example.com" }],
      excluded: [],
      ext_key_usage: ["1.3.6.1.5.5.7.3.1"],
    },
  ]);
});

test("check says when the CA is not available, and stops at one that cannot be used", async () => {
  const checkWith = (path) =>
    kedge(scratch, ["check", "outside.csr", "--config", scratch.write("other.json", configOf(path))]);
  expect(await checkWith("none.crt")).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/not available.*name constraints/),
  });
  expect(await checkWith("outside.csr")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("signing_ca.local: the CA certificate has no"),
  });
});

test("dev, lint and deploy warn of a CA that is about to expire, or that strict clients refuse", async () => {
  expect(server.stderr).toMatch(/warning: signing_ca.local: .* expires on .* in 29 days/);
  scratch.write("bare.cnf", "");
  const bare = ["basicConstraints=CA:TRUE", "subjectKeyIdentifier=none", "authorityKeyIdentifier=none"].flatMap(
    (each) => ["-addext", each],
  );
  scratch.openssl(
    "req",
    "-x509",
    "-config",
    "bare.cnf",
    "-key",
    "online.key",
    "-subj",
    "/CN=Bare",
    "-out",
    "bare.crt",
    ...bare,
  );
  const config = ["--config", scratch.write("bare.json", configOf("bare.crt"))];
  const { warnings } = JSON.parse((await kedge(scratch, ["lint", "--json", ...config])).stdout);
  expect(warnings.filter(({ path }) => path === "signing_ca.local")).toMatchObject([
    { code: "ca_expiring" },
    {
      code: "ca_not_strict",
      message: expect.stringContaining(
        "has no key usage, has no subject key identifier and has basic constraints that are not critical",
      ),
    },
  ]);
  // There is no wrangler.toml here, so it stops once the CA is checked.
  expect((await kedge(scratch, ["deploy", "--dry-run", ...config])).stderr).toMatch(/expires on.*has no key usage/s);
});

test("the hourly job logs the expiry, with or without a ledger", async () => {
  const worker = await startWorker(
    workerConfig({ default: allowing() }, { ledger: false }),
    { CERT: online.cert, KEY: online.key },
    { ledger: false },
  );
  await fetch(`${worker.url}/cdn-cgi/local/scheduled`);
  expect(JSON.parse(await eventually("the warning", () => worker.log[0]))).toMatchObject({
    event: "ca_expiring",
    ca: "local",
  });
});
