// What Kedge says of each X.509 verifier, beside what that verifier really does.
import { describe, expect, test } from "vitest";
import { compilePolicy, loadSigner } from "../../src/index.ts";
import { caWarnings, readCaChain } from "../../src/issue/index.ts";
import * as der from "../support/der.js";
import { emptyFolder } from "../support/fixture.js";
import { configWith, HOST_SLOTS, kedge } from "../support/kedge.js";
import { VERIFIERS } from "../support/verifiers.js";

const scratch = emptyFolder();
const policy = compilePolicy({ validators: {} });
const CLIENT_ONLY = [der.extKeyUsages("1.3.6.1.5.5.7.3.2")];
const HOST = { cn: "api.example.com", san: ["dns:api.example.com"] };
const testWith = (name) => test.skipIf(!VERIFIERS[name].isInstalled);
const refusals = (name, chains) => VERIFIERS[name].errors(scratch, chains).map(Boolean);

/** Returns the report of a CSR under `ca`, and its chain. `twin` signs a CSR that `ca` refuses. */
async function signedBy(ca, parts, twin) {
  const [signer, csr] = [await loadSigner(ca), await der.request(parts)];
  const { report, plan } = await policy.check(csr, { issuer: signer.issuer });
  const { pem } = await (plan ? signer.sign(plan) : (await loadSigner(twin)).sign((await policy.check(csr)).plan));
  const [intermediate, root] = signer.pem.split(/(?=-----BEGIN)/);
  return { report, leaf: pem, intermediate, root };
}

const names = ["%.example.com", "10.1.0.0/16", "%@example.com", "spiffe://example.com/**"];
const whitelists = {
  hosts: { names: names.slice(0, 1), ...HOST_SLOTS },
  two: { names: ["%.example.com", "%.example.net"], ...HOST_SLOTS },
  all: { names, ...HOST_SLOTS, allow_email_id: true, allow_uri_id: true },
};

async function initialised(whitelist, flags) {
  const out = [whitelist, ...flags].join("");
  scratch.write("config.json", configWith({ default: { validators: { whitelist_names: whitelists[whitelist] } } }));
  const { stdout } = await kedge(scratch, ["ca", "init", "--out", out, ...flags]);
  const ca = { cert: scratch.read(`${out}/online.crt`), key: scratch.read(`${out}/online.key`) };
  const others = ["ip:10.1.2.3", "email:al@example.com", "uri:spiffe://example.com/a"];
  const chain = await signedBy(ca, { ...HOST, san: [...HOST.san, ...(whitelist === "all" ? others : [])] });
  return { stdout, ca, chain };
}

const made = [];
for (const [whitelist, ...flags] of [
  ["hosts"],
  ["all"],
  ["hosts", "--no-ip-constraints"],
  ["all", "--non-critical-constraints"],
  ["hosts", "--no-ip-constraints", "--non-critical-constraints"],
  ["all", "--no-ip-constraints"],
  ["two", "--no-ip-constraints"],
])
  made.push(await initialised(whitelist, flags));

describe("the chain of `kedge ca init` is accepted, unless the command says otherwise, by", () => {
  const REFUSED = {
    strongSwan: [true, true, false, false, false, true, true],
    "Mbed TLS": [true, true, true, false, false, true, true],
  };
  for (const name of Object.keys(VERIFIERS)) {
    testWith(name)(name, () => {
      const expected = REFUSED[name] ?? made.map(() => false);
      // The last chain has another root, which shows that this verifier can refuse.
      const chains = [...made.map(({ chain }) => chain), { ...made[4].chain, root: made[0].chain.root }];
      expect(refusals(name, chains)).toEqual([...expected, true]);
      expect(made.map(({ stdout }) => new RegExp(`^${name} .*refuses this CA`, "m").test(stdout))).toEqual(expected);
    });
  }
});

describe("under constraints that are not critical, a stolen key's certificate for another domain is", async () => {
  const forged = [];
  for (const { ca, chain } of made.slice(3, 5)) {
    const issuer = ["-CA", scratch.write("stolen.crt", ca.cert), "-CAkey", scratch.write("stolen.key", ca.key)];
    const extensions = ["subjectAltName=DNS:example.org"];
    const { cert } = scratch.ca("forged", {
      constraints: "CA:FALSE",
      usage: "digitalSignature",
      extensions,
      extra: issuer,
    });
    forged.push({ ...chain, leaf: cert });
  }
  const REFUSED = { strongSwan: [false, true], "Mbed TLS": [false, false] };
  for (const name of Object.keys(VERIFIERS)) {
    testWith(name)(`refused by ${name}, unless the command says otherwise`, () => {
      const expected = REFUSED[name] ?? [true, true];
      expect(refusals(name, forged)).toEqual(expected);
      const saidToIgnore = new RegExp(`${name}.*(?:ignores all|accepts any name)`);
      expect(made.slice(3, 5).map(({ stdout }) => !saidToIgnore.test(stdout))).toEqual(expected);
    });
  }
});

describe("a CN outside the name constraints gets a warning exactly if it is refused by", async () => {
  const subjects = [
    "maria",
    "web-1",
    "7",
    "12345678901",
    "Maria Lopez",
    "maria@example.com",
    "a_b",
    "-a",
    "åsa",
    "A.Example.com",
  ];
  const csrs = [
    ...subjects.flatMap((cn) => [{ cn }, { cn, extensions: CLIENT_ONLY }]),
    { cn: "maria", san: HOST.san },
    { cn: "maria", san: ["email:maria@example.com"] },
    { cn: "10.1.2.3", san: HOST.san },
    { cn: "10.9.9.9", san: HOST.san },
    { cn: "10.9.9.9", san: [...HOST.san, "ip:10.1.2.3"] },
    { subject: der.name(["CN", "maria"], ["CN", "Maria Lopez"]) },
    { subject: der.name(["CN", "Maria Lopez"], ["CN", "maria"]) },
    { subject: der.name(["CN", "a.example.com"], ["CN", "b.example.com"]) },
    { subject: der.name(["O", "Acme"]) },
  ];
  const chains = await Promise.all(csrs.map((parts) => signedBy(made[1].ca, parts)));
  for (const name of ["Java", "GnuTLS", "OpenSSL", "Go"]) {
    testWith(name)(name, () => {
      const warned = chains.map(({ report }) =>
        report.warnings.some(({ code, message }) => code === "cn_outside_constraints" && message.includes(name)),
      );
      expect(warned).toEqual(refusals(name, chains));
      expect(warned[0]).toBe(name === "Java" || name === "GnuTLS");
    });
  }
});

scratch.ca("top");
function intermediateWith(...extensions) {
  const { cert, key } = scratch.ca("below", { parent: "top", extensions });
  return { cert: cert + scratch.read("top.crt"), key };
}

function constraintsOf(list, ...bases) {
  const subtrees = der.tlv(list === "permitted" ? 0xa0 : 0xa1, ...bases.map((base) => der.seq(der.generalName(base))));
  return `nameConstraints=critical,DER:${Buffer.from(der.seq(subtrees)).toString("hex")}`;
}

testWith("Go")("a CA gets a warning that names its constraint exactly if Go refuses it", async () => {
  const range = (hex) => der.tlv(0x87, der.hex(hex));
  const domains = [
    "example.org",
    ".example.org",
    "example.org.",
    "a..example.org",
    " example.org",
    "a b.org",
    "a_b.org",
    "*.org",
    "10.0.0.1",
    "::1",
    "[::1]",
    "10.0.0.1:80",
  ];
  const mailboxes = [
    "al@x",
    "@x",
    "al@",
    "al@x.",
    "a..l@x",
    ".al@x",
    "al.@x",
    '"a l"@x',
    '"a..l"@x',
    "a l@x",
    "a\\ l@x",
    "a@b@x",
    '"al@x',
  ];
  const texts = [
    ...["dns", "email", "uri"].flatMap((type) => domains.map((each) => `${type}:${each}`)),
    ...mailboxes.map((each) => `email:${each}`),
  ];
  const cases = [
    ...texts.map((base) => [base.replace(/^\w+/, ""), constraintsOf("excluded", base)]),
    ["10.0.0.0/255.0.255.0", constraintsOf("excluded", range("0a000000ff00ff00"))],
    ["", constraintsOf("excluded", range("0a000000fffe0000"))],
    ["/ffff::1", constraintsOf("excluded", range(`${"0".repeat(32)}ffff${"0".repeat(27)}1`))],
    ["empty nameConstraints", "nameConstraints=critical,DER:3000"],
    ["empty nameConstraints", constraintsOf("permitted")],
    ...["DNS:ca.example.org", "DNS:ca.example.com", "email:ca@example.org", "IP:10.0.0.1"].map((san) => [
      "DNS:example.com",
      constraintsOf("permitted", "dns:example.com"),
      `subjectAltName=${san}`,
    ]),
    ...["email:ca@a.example.org", "email:ca@example.net"].map((san) => [
      "email:example.org",
      constraintsOf("excluded", "email:example.org"),
      `subjectAltName=${san}`,
    ]),
  ];
  const chains = [];
  const warned = [];
  for (const [named, ...extensions] of cases) {
    const ca = intermediateWith(...extensions);
    chains.push(await signedBy(ca, HOST));
    const warnings = caWarnings(await readCaChain(ca.cert), 24, Date.now());
    warned.push([named, warnings.some(({ message }) => message.includes("Go") && message.includes(named))]);
  }
  expect(warned).toEqual(refusals("Go", chains).map((isRefused, index) => [cases[index][0], isRefused]));
  expect(warned.filter(([, isWarned]) => isWarned).length).toBeGreaterThan(25);
});

test("an SmtpUTF8Mailbox is signed only if OpenSSL accepts it under the email constraints", async () => {
  const mailbox = (text, tag = 0x0c) =>
    der.tlv(0xa0, der.oid("1.3.6.1.5.5.7.8.9"), der.tlv(0xa0, der.tlv(tag, der.utf8(text))));
  // Each case is a constraint, an address, and whether Kedge signs.
  const cases = [
    ["permitted", "example.com", "åsa@example.com", true],
    ["permitted", "example.com", "åsa@EXAMPLE.com", true],
    ["permitted", "example.com", "åsa@example.org", false],
    ["permitted", "example.com", "åsa@a.example.com", false],
    ["permitted", "example.com", "åsa@ｅxample.com", false],
    ["permitted", "example.com", "åsa", false],
    ["permitted", "example.com", "asa@example.com", false, 0x16],
    ["permitted", ".example.com", "åsa@a.example.com", false],
    ["permitted", "asa@example.com", "åsa@example.com", false],
    ["permitted", "xn--bcher-kva.example", "åsa@bücher.example", true],
    ["permitted", "xn--bcher-kva.example", "åsa@xn--bcher-kva.example", false],
    ["excluded", "example.org", "åsa@example.com", true],
    ["excluded", "example.org", "åsa@example.org", false],
    ["excluded", "xn--bcher-kva.example", "åsa@bücher.example", false],
  ];
  const chains = [];
  for (const [list, base, address, , tag] of cases) {
    const ca = intermediateWith(constraintsOf(list, `email:${base}`));
    const twin = scratch.ca("twin", { subject: "/O=Test/CN=below", key: ["-key", "below.key"] });
    chains.push(await signedBy(ca, { cn: "Åsa Berg", san: [mailbox(address, tag)] }, twin));
  }
  const expected = cases.map((each) => each[3]);
  expect(chains.map(({ report }) => report.verdict === "pass")).toEqual(expected);
  expect(refusals("OpenSSL", chains).map((isRefused) => !isRefused)).toEqual(expected);
});
