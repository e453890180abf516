// Certificates in use by other software, and CSRs made by it.
import { once } from "node:events";
import { createServer } from "node:tls";
import { describe, expect, test } from "vitest";
import { folderWithCa, served } from "../support/fixture.js";
import { allowing, configWith } from "../support/kedge.js";
import { KEY_OPTIONS } from "../support/scratch.js";
import { findProgram } from "../support/system.js";
import { greet } from "../support/tls.js";

const scratch = folderWithCa();
const KINDS = Object.keys(KEY_OPTIONS);
for (const key of KINDS) scratch.ca(`ca-${key}`, { key });
scratch.write(
  "ca-intermediate.crt",
  scratch.ca("ca-intermediate", { parent: "ca-rsa" }).cert + scratch.read("ca-rsa.crt"),
);
const CAS = [...KINDS, "intermediate"];
const authorities = Object.fromEntries(CAS.map((kind) => [kind, { ...allowing("%.example.com"), signing_ca: kind }]));
const signing_ca = Object.fromEntries(
  CAS.map((kind) => [kind, { cert_path: `ca-${kind}.crt`, key_path: `ca-${kind}.key` }]),
);
const subordinate = { validators: { standards_compliance: {}, ca_status: { ca_requested: true } } };
const server = await served(
  scratch,
  configWith({ ...authorities, default: allowing("%.example.com"), subordinate }, { signing_ca }),
);

test.each(CAS)("a certificate of the %s CA passes strict verification and mTLS", async (kind) => {
  const root = kind === "intermediate" ? "ca-rsa.crt" : `ca-${kind}.crt`;
  const identity = async (name, key) => {
    const { text } = await server.sign(
      scratch.request(name, { key, subject: `/CN=${name}.example.com`, san: `DNS:${name}.example.com` }),
      { ra: kind },
    );
    expect(text.match(/BEGIN CERTIFICATE/g)).toHaveLength(kind === "intermediate" ? 2 : 1);
    expect(scratch.verify(text, root)).toContain("OK");
    return { cert: text, key: scratch.read(`${name}.key`), ca: scratch.read(root) };
  };
  const options = {
    ...(await identity("api", kind === "intermediate" ? "rsa" : kind)),
    requestCert: true,
    rejectUnauthorized: true,
  };
  const listener = createServer(options, (socket) =>
    socket.end(`hello ${socket.getPeerCertificate().subject.CN}`),
  ).listen(0, "127.0.0.1");
  await once(listener, "listening");
  try {
    expect((await greet(listener.address().port, await identity("client", "P-256"))).said).toBe(
      "hello client.example.com",
    );
  } finally {
    listener.close();
  }
});

test("a subordinate CA can sign a certificate that verifies", async () => {
  const csr = scratch.request("team", {
    subject: "/CN=Team CA",
    extra: ["-addext", "basicConstraints=critical,CA:TRUE"],
  });
  const { text } = await server.sign(csr, { ra: "subordinate" });
  scratch.write("team.crt", text);
  const leaf = scratch.ca("below", { parent: "team", constraints: "CA:FALSE" }).cert;
  expect(
    scratch.openssl("verify", "-CAfile", "ca.crt", "-untrusted", "team.crt", scratch.write("below.crt", leaf)),
  ).toContain("OK");
});

describe("a CSR is issued that was made by", () => {
  async function expectIssued(csr) {
    const { text } = await server.sign(csr);
    expect(scratch.verify(text)).toContain("OK");
    expect(scratch.openssl("x509", "-in", "verified.crt", "-noout", "-ext", "subjectAltName")).toContain(
      "DNS:www.example.com",
    );
  }

  test.each([...KINDS])("openssl, with a %s key and its text dump", async (key) => {
    await expectIssued(
      scratch.request("text", {
        key,
        subject: "/C=SE/O=Åkesson/CN=api.example.com",
        san: "DNS:www.example.com",
        extra: ["-text", "-newhdr"],
      }),
    );
  });

  test.skipIf(!findProgram("certtool")).each(["rsa", "rsa-pss", "ecdsa", "ed25519"])(
    "GnuTLS certtool, with a %s key",
    async (type) => {
      scratch.write(
        "template",
        'cn = "api.example.com"\ndns_name = "www.example.com"\nchallenge_password = "sesame"\ntls_www_server\nsigning_key\n',
      );
      scratch.run("certtool", [
        "--generate-privkey",
        "--key-type",
        type,

        "--outfile",
        "gnutls.key",
      ]);
      await expectIssued(
        scratch.run("certtool", ["--generate-request", "--load-privkey", "gnutls.key", "--template", "template"]),
      );
    },
  );

  test.skipIf(!findProgram("certutil")).each([
    ["rsa", "-g", "2048"],
    ["ec", "-q", "nistp384"],
  ])("NSS certutil, with a %s key", async (...key) => {
    const store = key[0];
    scratch.write(`${store}/noise`, crypto.getRandomValues(new Uint8Array(2048)));
    scratch.run("certutil", ["-N", "-d", store, "--empty-password"]);
    await expectIssued(
      scratch.run("certutil", [
        "-R",
        "-d",
        store,
        "-z",
        `${store}/noise`,
        "-k",
        ...key,
        "-s",
        "CN=api.example.com",
        "-8",
        "www.example.com",
        "-a",
      ]),
    );
  });

  test.skipIf(!findProgram("keytool")).each(["RSA", "EC", "DSA"])("Java keytool, with a %s key", async (type) => {
    const store = ["-keystore", `${type}.p12`, "-storepass", crypto.randomUUID(), "-alias", "a"];
    scratch.run("keytool", ["-genkeypair", ...store, "-keyalg", type, "-dname", "CN=api.example.com, O=Example"]);
    await expectIssued(scratch.run("keytool", ["-certreq", ...store, "-ext", "san=dns:www.example.com"]));
  });
});
