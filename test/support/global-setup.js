// Makes, with OpenSSL, what WebCrypto cannot, and hands it to the engine suite in every runtime.
import { CHROMIUM, FIREFOX } from "./browser.js";
import { KEY_OPTIONS, Scratch } from "./scratch.js";
import { findProgram, P11_KIT_CLIENT, SOFTHSM } from "./system.js";

function limitedCas(scratch) {
  const chained = (name, options) => {
    const { cert, key } = scratch.ca(name, options);
    return { cert: cert + scratch.read(`${options.parent}.crt`), key };
  };
  const constraints = (...subtrees) => `nameConstraints=critical,${subtrees.join()}`;
  scratch.write(
    "names.cnf",
    "[req]\nx509_extensions=ca\n[ca]\nsubjectKeyIdentifier=hash\n[acme]\nO=Acme\n[secret]\nO=Acme\nOU=Secret\n",
  );
  scratch.ca("limited root", {
    extensions: [
      constraints("permitted;DNS:example.com", "excluded;DNS:vault.example.com"),
      "extendedKeyUsage=serverAuth,emailProtection",
    ],
  });
  const subtrees = [
    "permitted;IP:10.0.0.0/255.0.0.0",
    "excluded;IP:10.9.0.0/255.255.0.0",
    "permitted;email:example.com",
    "excluded;email:ceo@example.com",
    "permitted;URI:.example.com",
  ];
  const directory = { parent: "P-256", extra: ["-config", "names.cnf"] };
  scratch.ca("brainpool", { key: ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:brainpoolP256r1"] });
  scratch.ca("directory root", {
    subject: "/O=Acme/CN=Root",
    extra: directory.extra,
    extensions: [constraints("permitted;dirName:acme")],
  });
  return {
    limited: chained("limited", { parent: "limited root", extensions: [constraints(...subtrees)] }),
    directory: chained("directory", {
      ...directory,
      extensions: [constraints("permitted;dirName:acme", "excluded;dirName:secret")],
    }),
    excluding: scratch.ca("excluding", {
      extensions: [constraints("excluded;URI:vault.example.com", "excluded;email:ceo@example.com")],
    }),
    shortLivedRoot: chained("outliving", { parent: "P-256", days: 400, constraints: "critical,CA:TRUE,pathlen:1" }),
    unknownCritical: scratch.ca("unknown", { extensions: ["1.2.3=critical,DER:0500", "subjectKeyIdentifier=0102"] }),
    crlOnly: scratch.ca("crl-only", { usage: "cRLSign" }),
    outsideItsRoot: chained("outside", { parent: "directory root" }),
    anyUsage: scratch.ca("any", { extensions: ["extendedKeyUsage=anyExtendedKeyUsage,clientAuth"] }),
    selfIssued: chained("self-issued", { parent: "P-256", subject: "/O=Test/CN=P-256" }),
    namesake: scratch.ca("namesake", { subject: "/O=Test/CN=P-384" }),
    underBrainpool: chained("under-brainpool", { parent: "brainpool" }),
    sha1: chained("sha1", {
      parent: "rsa",
      extra: ["-sha1"],
      days: 400,
      extensions: ["policyConstraints=requireExplicitPolicy:0"],
    }),
  };
}

function makeCas(scratch) {
  const cas = Object.fromEntries(Object.keys(KEY_OPTIONS).map((key) => [key, scratch.ca(key, { key })]));
  const traditional = (name) => ({ ...cas[name], key: scratch.openssl("pkey", "-in", `${name}.key`, "-traditional") });
  const intermediate = scratch.ca("intermediate", { parent: "P-384", constraints: "critical,CA:TRUE,pathlen:0" });
  scratch.ca("last", { constraints: "critical,CA:TRUE,pathlen:0" });
  const tooDeep = scratch.ca("too-deep", { parent: "last" });
  return {
    ...cas,
    "PKCS#1": traditional("rsa"),
    SEC1: traditional("P-256"),
    "SEC1 without its public key": { ...cas["P-521"], key: scratch.openssl("ec", "-in", "P-521.key", "-no_public") },
    intermediate: { ...intermediate, cert: intermediate.cert + cas["P-384"].cert },
    tooDeep: { ...tooDeep, cert: tooDeep.cert + scratch.read("last.crt") },
    century: scratch.ca("century", { days: 36_500 }),
    "rsa-1024": scratch.ca("rsa-1024", { key: ["-newkey", "rsa:1024"] }),
    ...limitedCas(scratch),
    leaf: scratch.ca("leaf", { constraints: "CA:FALSE" }),
  };
}

function makeCsrs(scratch) {
  scratch.openssl("genpkey", "-genparam", "-algorithm", "DSA", "-pkeyopt", "dsa_paramgen_bits:2048", "-out", "dsa.pem");
  scratch.openssl("ec", "-in", "P-256.key", "-conv_form", "compressed", "-out", "compressed.pem");
  const rsa = ["-key", "rsa.key"];
  const pss = [...rsa, "-sigopt", "rsa_padding_mode:pss"];
  const everyUsage = Object.entries({
    rsa,
    "rsa-pss": ["-newkey", "rsa-pss"],
    ed25519: KEY_OPTIONS.ed25519,
    dsa: ["-newkey", "dsa:dsa.pem"],
  }).map(([kind, key]) => [
    `every usage, ${kind}`,
    [...key, "-addext", "keyUsage=digitalSignature,keyEncipherment,dataEncipherment,keyAgreement,encipherOnly"],
  ]);
  const options = {
    ...Object.fromEntries(everyUsage),
    dsa: ["-newkey", "dsa:dsa.pem"],
    "dsa sha512": ["-newkey", "dsa:dsa.pem", "-sha512"],
    "pss longest salt": [...pss, "-sigopt", "rsa_pss_saltlen:max"],
    "pss no salt": [...pss, "-sha384", "-sigopt", "rsa_pss_saltlen:0"],
    "pss key": ["-newkey", "rsa-pss", "-pkeyopt", "rsa_keygen_bits:2048"],
    "pss mixed hashes": [...pss, "-sigopt", "rsa_mgf1_md:sha1"],
    "exponent 17": [...KEY_OPTIONS.rsa, "-pkeyopt", "rsa_keygen_pubexp:17"],
    "exponent 65539": [...KEY_OPTIONS.rsa, "-pkeyopt", "rsa_keygen_pubexp:65539"],
    "2047 bits": ["-newkey", "rsa:2047"],
    "512 bits": ["-newkey", "rsa:512"],
    sha224: [...rsa, "-sha224"],
    sha3: [...rsa, "-sha3-256"],
    compressed: ["-key", "compressed.pem"],
    explicit: [...KEY_OPTIONS["P-256"], "-pkeyopt", "ec_param_enc:explicit"],
    brainpool: ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:brainpoolP256r1"],
  };
  return Object.fromEntries(Object.entries(options).map(([name, key]) => [name, scratch.request("request", { key })]));
}

function makeOtherFiles(scratch) {
  scratch.openssl(
    "pkcs12",
    "-export",
    "-in",
    "P-256.crt",
    "-inkey",
    "P-256.key",
    "-passout",
    "pass:x",
    "-out",
    "bundle.p12",
  );
  return {
    encryptedKey: scratch.openssl("pkey", "-in", "P-256.key", "-aes256", "-passout", "pass:test"),
    publicKey: scratch.openssl("pkey", "-in", "rsa.key", "-pubout"),
    certificateBundle: scratch.openssl("crl2pkcs7", "-nocrl", "-certfile", "P-256.crt"),
    chainBundle: scratch.openssl("crl2pkcs7", "-nocrl", "-certfile", "P-384.crt", "-certfile", "intermediate.crt"),
    trusted: scratch.openssl("x509", "-in", "intermediate.crt", "-addtrust", "serverAuth", "-trustout"),
    pkcs12: scratch.openssl("base64", "-in", "bundle.p12"),
  };
}

function skippedParts() {
  const clients = ["certbot", "lego", "caddy", "pki"].filter((program) => !findProgram(program));
  const tools = ["certtool", "certutil", "keytool"].filter((tool) => !findProgram(tool));
  return [
    !CHROMIUM &&
      "the engine suite in Chromium and the page's tests: no browser is installed. Install Chromium (`apt-get install chromium` or `npx playwright install chromium`), or set CHROMIUM_PATH",
    !FIREFOX && "the page in Firefox: it is not installed. On Debian: firefox-esr. Or set FIREFOX_PATH",
    !findProgram("curl") && "signing with curl: it is not installed. On Debian: curl",
    !findProgram("script") && "the CLI in a terminal: `script` is not installed. On Debian: bsdutils",
    !findProgram("go") && "the comparison with Go's verifier: Go is not installed. On Debian: golang-go",
    !findProgram("nginx") && "revocation under nginx: it is not installed. On Debian: nginx-light",
    !SOFTHSM && "keys in a PKCS#11 token: SoftHSM is not installed. On Debian: softhsm2, opensc",
    !P11_KIT_CLIENT && "a PKCS#11 token behind p11-kit: it is not installed. On Debian: p11-kit, p11-kit-modules",
    !findProgram("faketime") && "wrong clocks: faketime is not installed. On Debian: faketime",
    !findProgram("prlimit") && "`kedge serve` on a full disk: prlimit is not installed. On Debian: util-linux",
    tools.length > 0 &&
      `the CSRs made by ${tools.join(", ")}: not installed. On Debian: gnutls-bin, libnss3-tools, default-jre-headless`,
    clients.length > 0 &&
      `enrolment with ${clients.join(", ")}: not installed. On Debian: certbot, lego, caddy, strongswan-pki`,
  ].filter(Boolean);
}

export default function setup({ provide }) {
  // Skipping would leave a pass that had checked almost nothing.
  if (!findProgram("openssl"))
    throw new Error("The tests make their CAs and CSRs with OpenSSL 3, which is not on PATH");
  const skipped = skippedParts();
  if (skipped.length > 0 && process.env.KEDGE_SKIP_NOTHING)
    throw new Error(`This run may skip nothing, but would skip ${skipped.join("; and ")}`);
  const scratch = new Scratch();
  try {
    provide("cas", makeCas(scratch));
    provide("requests", makeCsrs(scratch));
    provide("files", makeOtherFiles(scratch));
  } finally {
    scratch.remove();
  }
  return () => {
    for (const part of skipped) console.warn(`SKIPPED, in whichever suite has it: ${part}.`);
  };
}
