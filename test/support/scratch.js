import { execFileSync } from "node:child_process";
import { X509Certificate } from "node:crypto";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

export const KEY_OPTIONS = {
  rsa: ["-newkey", "rsa:2048"],
  "P-256": ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"],
  "P-384": ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-384"],
  "P-521": ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-521"],
  ed25519: ["-newkey", "ed25519"],
};

export const serialOf = (pem) => new X509Certificate(pem).serialNumber.toLowerCase();

/** A temporary folder, with methods that use OpenSSL to make keys, CAs and CSRs in it. */
export class Scratch {
  folder = mkdtempSync(join(tmpdir(), "kedge-test-"));

  path(name) {
    return join(this.folder, name);
  }

  read(name) {
    return readFileSync(this.path(name), "utf8");
  }

  write(name, content) {
    mkdirSync(dirname(this.path(name)), { recursive: true });
    const isBytes = typeof content === "string" || content instanceof Uint8Array;
    writeFileSync(this.path(name), isBytes ? content : JSON.stringify(content, null, 2));
    return this.path(name);
  }

  run(program, words, input) {
    return execFileSync(program, words, {
      cwd: this.folder,
      input,
      encoding: "utf8",
      stdio: "pipe",
      maxBuffer: 2 ** 26,
    });
  }

  openssl(...words) {
    return this.run("openssl", words);
  }

  /** Makes NAME.crt and NAME.key: a root, or an intermediate under `parent`. */
  ca(
    name = "ca",
    {
      key = "P-256",
      parent,
      constraints = "critical,CA:TRUE",
      days = 30,
      usage = "keyCertSign,cRLSign",
      subject = `/O=Test/CN=${name}`,
      extensions = [],
      extra = [],
    } = {},
  ) {
    this.openssl(
      ...["req", "-x509", ...(KEY_OPTIONS[key] ?? key), "-nodes", "-days", String(days), "-subj", subject],
      ...["-keyout", `${name}.key`, "-out", `${name}.crt`, "-addext", `basicConstraints=${constraints}`],
      ...["-addext", `keyUsage=critical,${usage}`],
      ...extensions.flatMap((extension) => ["-addext", extension]),
      ...extra,
      ...(parent ? ["-CA", `${parent}.crt`, "-CAkey", `${parent}.key`] : []),
    );
    return { cert: this.read(`${name}.crt`), key: this.read(`${name}.key`) };
  }

  /** Makes NAME.key and NAME.csr, and returns the CSR. */
  request(name, { subject = "/CN=api.example.com", san, key = "P-256", extra = [] } = {}) {
    this.openssl(
      ...["req", "-new", ...(KEY_OPTIONS[key] ?? key), "-nodes", "-utf8", "-subj", subject],
      ...[
        "-keyout",
        `${name}.key`,
        "-out",
        `${name}.csr`,
        ...(san ? ["-addext", `subjectAltName=${san}`] : []),
        ...extra,
      ],
    );
    return this.read(`${name}.csr`);
  }

  /** Throws unless OpenSSL accepts the certificate, with any chain after it, under the root. */
  verify(pem, root = "ca.crt") {
    const path = this.write("verified.crt", pem);
    return this.openssl("verify", "-x509_strict", "-CAfile", root, "-untrusted", path, path);
  }

  remove() {
    rmSync(this.folder, { recursive: true, force: true });
  }
}
