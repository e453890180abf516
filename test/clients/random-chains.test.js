// Kedge's verdict beside OpenSSL's and Go's, on random chains and CSRs.
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { compilePolicy, loadSigner } from "../../src/index.ts";
import * as der from "../support/der.js";
import { readCertificate, SEEDED } from "../support/engine.js";
import { emptyFolder } from "../support/fixture.js";
import { ROOT } from "../support/scratch.js";
import { findProgram } from "../support/system.js";

const CHAINS = Number(process.env.CHAINS ?? 60);
const CSRS_PER_CHAIN = 30;
const USAGES = { serverAuth: 1, clientAuth: 2, codeSigning: 3, emailProtection: 4 };
const OPENSSL_PURPOSES = {
  serverAuth: "sslserver",
  clientAuth: "sslclient",
  codeSigning: "any",
  emailProtection: "smimesign",
};
const oidOf = (usage) => `1.3.6.1.5.5.7.3.${USAGES[usage]}`;

const pick = fc.constantFrom;
const few = (item, most) => fc.array(item, { maxLength: most });
const joined = (...parts) => fc.tuple(...parts).map((texts) => texts.join(""));
const rarely = (item, otherwise) => fc.oneof({ arbitrary: item, weight: 1 }, { arbitrary: otherwise, weight: 4 });
const string = (tag, text) => der.tlv(tag, der.utf8(text));

const domain = pick("example.com", "example.com", "a.example.com", "b.a.EXAMPLE.com", "notexample.com", "example.org");
const base = joined(pick("", "", "."), domain);
const subtree = fc.oneof(
  joined(pick("DNS:"), base),
  joined(pick("email:"), fc.oneof(base, joined(pick("al@"), domain))),
  joined(pick("URI:"), base),
  pick("IP:10.0.0.0/255.0.0.0", "IP:10.9.0.0/255.255.0.0", "IP:2001:db8::/ffff:ffff::", "dirName:acme", "dirName:unit"),
);
const authority = fc.record({
  subtrees: few(joined(pick("permitted;", "excluded;"), subtree), 3),
  usages: rarely(fc.subarray([...Object.keys(USAGES), "anyExtendedKeyUsage"], { minLength: 2 }), fc.constant([])),
});

const mailbox = joined(pick("al@", "al@", "Al@", "bo@", '"al"@', "a..l@"), domain);
const attribute = fc.oneof(
  fc.tuple(pick("CN"), fc.oneof(domain, pick("Build Agent", "a_b.example.org", "-a.example.org", "host", "10.9.0.1"))),
  fc.tuple(pick("OU"), pick("Unit", " unit", string(0x13, "web_team"), der.tlv(0x1c, der.hex("000000e5")))),
  fc.tuple(
    pick("emailAddress"),
    fc.tuple(pick(0x16, 0x16, 0x16, 0x13, 0x0c), joined(pick("al@", "bo@"), domain)).map((parts) => string(...parts)),
  ),
);
const san = fc.oneof(
  joined(pick("dns:", "dns:", "dns:x.", "dns:*.", "dns:x..", "dns:x y."), domain),
  joined(pick("email:"), mailbox),
  joined(
    pick("uri:spiffe://", "uri:https://", "uri:https://al@"),
    domain,
    pick("", "/a", "/a", ":8443/a", "/a:b", "?a", "./a", "/%zz"),
  ),
  pick(
    "ip:10.0.0.1",
    "ip:10.9.0.1",
    "ip:192.0.2.1",
    `ip:20010db8${"0".repeat(23)}1`,
    "uri:urn:a:b",
    "uri:https://10.0.0.1/",
    "upn:al@example.org",
  ),
  rarely(pick(der.tlv(0xa4, der.name(["O", "Other"]))), pick("dns:example.com")),
);
const csr = fc.record({
  subject: fc
    .tuple(pick([], [["O", "Acme"]], [["O", "ACME "]], [["O", "Other"]]), few(attribute, 2))
    .map((parts) => der.name(...parts.flat())),
  san: fc.option(fc.array(san, { minLength: 1, maxLength: 2 }), { nil: undefined }),
  extensions: fc
    .tuple(
      rarely(pick([0], [0, 2], [0, 4], [2]), fc.constant([])),
      rarely(fc.subarray(Object.keys(USAGES)), fc.constant([])),
    )
    .map(([bits, usages]) => [
      ...(bits.length > 0 ? [der.keyUsage(...bits)] : []),
      ...(usages.length > 0 ? [der.extKeyUsages(...usages.map(oidOf))] : []),
    ]),
});

/** The chain, and a twin of its last CA with no limits, which signs what Kedge would otherwise refuse. */
function makeChain(scratch, authorities) {
  scratch.write(
    "names.cnf",
    "[req]\nx509_extensions=ca\n[ca]\nsubjectKeyIdentifier=hash\n[acme]\nO=Acme\n[unit]\nO=Acme\nOU=Unit\n",
  );
  const common = (depth) => ({ subject: `/O=Acme/OU=Unit/CN=CA ${depth}`, extra: ["-config", "names.cnf"] });
  const made = authorities.map(({ subtrees, usages }, depth) => {
    // Go refuses every certificate under a critical constraint on directory names.
    const critical = subtrees.some((each) => each.includes("dirName")) ? "" : "critical,";
    const extensions = [
      subtrees.length > 0 && `nameConstraints=${critical}${subtrees}`,
      usages.length > 0 && `extendedKeyUsage=${usages}`,
      depth > 0 && "authorityKeyIdentifier=keyid",
    ].filter(Boolean);
    return scratch.ca(`ca${depth}`, { ...common(depth), parent: depth > 0 && `ca${depth - 1}`, extensions });
  });
  const last = made.length - 1;
  const twin = scratch.ca("twin", { ...common(last), key: ["-key", `ca${last}.key`] });
  return { root: made[0].cert, real: { cert: made.map(({ cert }) => cert).join(""), key: made[last].key }, twin };
}

function opensslErrors(scratch, jobs) {
  const errors = jobs.map(() => "");
  const files = jobs.map(({ Leaf }, index) => scratch.write(`${index}.crt`, Leaf));
  const chain = [
    "-CAfile",
    scratch.write("root.pem", jobs[0].Root),
    "-untrusted",
    scratch.write("chain.pem", jobs[0].Intermediates || jobs[0].Root),
  ];
  for (const [usage, purpose] of Object.entries(OPENSSL_PURPOSES)) {
    const wanted = files.filter((_, index) => jobs[index].Usages.includes(usage));
    if (wanted.length === 0) continue;
    const { stdout } = spawnSync("openssl", ["verify", "-x509_strict", "-purpose", purpose, ...chain, ...wanted], {
      encoding: "utf8",
    });
    for (const file of wanted)
      if (!stdout.includes(`${file}: OK`)) errors[files.indexOf(file)] = `OpenSSL refuses it for ${purpose}`;
  }
  return errors;
}

test.skipIf(!findProgram("go"))(
  "what Kedge signs, OpenSSL and Go accept, and what it refuses for the CA's limits, one of them rejects",
  async () => {
    const scratch = emptyFolder();
    scratch.run("go", ["build", "-o", "verify", join(ROOT, "test/support/verify.go")]);
    const policy = compilePolicy({ validators: {} });
    const seen = { signed: 0, refused: 0 };
    const wrong = [];
    const samples = fc.record({
      authorities: fc.array(authority, { minLength: 1, maxLength: 3 }),
      csrs: fc.array(csr, { minLength: CSRS_PER_CHAIN, maxLength: CSRS_PER_CHAIN }),
    });
    for (const { authorities, csrs } of await fc.sample(samples, { ...SEEDED, numRuns: CHAINS, unbiased: true })) {
      const { root, real, twin } = makeChain(scratch, authorities);
      const signer = await loadSigner(real).catch((error) => {
        // An intermediate may itself be outside the constraints above it.
        expect(error.message).toContain("clients refuse");
      });
      if (!signer) continue;
      const unlimited = await loadSigner(twin);
      const intermediates = signer.pem.replace(root, "");
      const jobs = [];
      for (const parts of csrs) {
        const input = await der.request(parts);
        const { report, plan, csr } = await policy.check(input, { issuer: signer.issuer });
        // The report itself says that Go will refuse these.
        if (report.warnings.some(({ code }) => code === "subject_needed")) continue;
        const findings = report.results.flatMap((result) => result.findings);
        const forced =
          !plan && !findings.some(({ message }) => message.includes("would cover")) && (await policy.check(input)).plan;
        if (!plan && !forced) continue;
        const { pem } = await (plan ? signer.sign(plan) : unlimited.sign(forced));
        const oids = readCertificate(pem).extKeyUsages;
        const Usages = Object.keys(USAGES).filter((usage) => oids.includes(oidOf(usage)));
        jobs.push({
          Root: root,
          Intermediates: intermediates,
          Leaf: pem,
          Usages,
          isSigned: Boolean(plan),
          about: { authorities, subject: csr.subject, san: parts.san, findings },
        });
      }
      if (jobs.length === 0) continue;
      const errors = [opensslErrors(scratch, jobs), JSON.parse(scratch.run("./verify", [], JSON.stringify(jobs)))];
      for (const [index, { isSigned, about }] of jobs.entries()) {
        const error = errors[0][index] || errors[1][index];
        seen[isSigned ? "signed" : "refused"]++;
        if (isSigned === Boolean(error)) wrong.push(JSON.stringify({ error, ...about }));
      }
    }
    expect(wrong.slice(0, 5)).toEqual([]);
    expect(Math.min(seen.signed, seen.refused)).toBeGreaterThan(CHAINS * 4);
  },
);
