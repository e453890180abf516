// Real X.509 verifiers. Each takes chains of { leaf, intermediate, root } as PEM, and returns an error or "" for each.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./scratch.js";
import { findProgram } from "./system.js";

const source = (file) => join(ROOT, "test/support", file);

/** `words` may name root.pem, intermediate.pem, leaf.pem, and chain.pem, which is the leaf and the intermediate. */
function byExitStatus(scratch, chains, program, words, env) {
  return chains.map(({ leaf, intermediate, root }) => {
    for (const [name, pem] of Object.entries({ leaf, intermediate, root, chain: leaf + intermediate }))
      scratch.write(`${name}.pem`, pem);
    const { status, stdout, stderr, error } = spawnSync(program, words.split(" "), {
      cwd: scratch.folder,
      env: { ...process.env, ...env },
      encoding: "utf8",
    });
    if (error) throw error;
    return status === 0 ? "" : `${status}: ${stdout}${stderr}`;
  });
}

export const VERIFIERS = {
  OpenSSL: {
    isInstalled: true,
    errors: (scratch, chains) =>
      byExitStatus(
        scratch,
        chains,
        "openssl",
        "verify -x509_strict -CAfile root.pem -untrusted intermediate.pem leaf.pem",
      ),
  },
  Go: {
    isInstalled: findProgram("go"),
    errors(scratch, chains) {
      if (!existsSync(scratch.path("verify"))) scratch.run("go", ["build", "-o", "verify", source("verify.go")]);
      const jobs = chains.map(({ leaf, intermediate, root }) => ({
        Leaf: leaf,
        Intermediates: intermediate,
        Root: root,
        Usages: ["clientAuth"],
      }));
      return JSON.parse(scratch.run("./verify", [], JSON.stringify(jobs)));
    },
  },
  GnuTLS: {
    isInstalled: findProgram("certtool"),
    errors: (scratch, chains) =>
      byExitStatus(scratch, chains, "certtool", "--verify --load-ca-certificate root.pem --infile chain.pem"),
  },
  Java: {
    isInstalled: findProgram("javac"),
    errors(scratch, chains) {
      const files = chains.map(({ leaf, intermediate, root }, index) =>
        scratch.write(`${index}.pem`, leaf + intermediate + root),
      );
      return scratch
        .run("java", [source("Verify.java"), ...files])
        .split("\n")
        .slice(0, -1);
    },
  },
  strongSwan: {
    isInstalled: findProgram("pki"),
    errors(scratch, chains) {
      // `pki` alone does not load the plugin by which strongSwan's daemon enforces name constraints.
      const settings = scratch.write(
        "strongswan.conf",
        "pki { load = random sha1 sha2 x509 constraints pubkey pkcs1 pem openssl }\n",
      );
      const words = "--verify --in leaf.pem --cacert intermediate.pem --cacert root.pem";
      return byExitStatus(scratch, chains, "pki", words, { STRONGSWAN_CONF: settings });
    },
  },
  "Mbed TLS": {
    isInstalled: findProgram("gcc") && existsSync("/usr/include/mbedtls/x509_crt.h"),
    errors(scratch, chains) {
      scratch.run("gcc", [source("verify-mbedtls.c"), "-o", "verify-mbedtls", "-lmbedx509", "-lmbedcrypto"]);
      return byExitStatus(scratch, chains, "./verify-mbedtls", "root.pem chain.pem");
    },
  },
};
