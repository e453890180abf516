import { describe, expect, inject, test } from "vitest";
import * as der from "../support/der.js";
import { ALL_SLOTS, check, faults, firstFinding, issue } from "../support/engine.js";

const { attribute, base64, extension, extensionRequest, hex, join, pem, sanExtension, seq, tlv, unarmor, utf8, utf16 } =
  der;
const POLICY = { whitelist_names: { names: ["api.example.com"], ...ALL_SLOTS } };
const MICROSOFT = "1.3.6.1.4.1.311.2.1.14";
const bytes = await der.request({ cn: "api.example.com", san: ["dns:api.example.com", "dns:db.example.org"] });
const text = pem(bytes);
const ca = inject("cas")["P-256"];

describe("gives the clean file's report for", () => {
  test.each(
    Object.entries({
      DER: bytes,
      "a view into a larger buffer": join([1, 2], bytes, [3]).subarray(2, -1),
      "bare base64": base64(bytes),
      "base64 in quotes, with no padding": `"${base64(bytes).replace(/=/g, "")}"`,
      base64url: base64(bytes).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", ""),
      "the NEW label": pem(bytes, "NEW CERTIFICATE REQUEST"),
      "UTF-8 with a mark": utf8(`\ufeff${text}`),
      "UTF-16LE with a mark": utf16(`\ufeff${text}`, true),
      "UTF-16BE with a mark": utf16(`\ufeff${text}`, false),
      "UTF-16LE without one": utf16(text, true),
      "UTF-16BE without one": utf16(text, false),
      "CR line ends": text.replaceAll("\n", "\r"),
      "no line ends": text.replaceAll("\n", ""),
      "spaces for line ends": text.replaceAll("\n", " "),
      "tabs and blank lines": text.replaceAll("\n", "\t \r\n\r\n\t"),
      "no-break and zero-width spaces": text.replaceAll(" ", "\u00a0").replaceAll("\n", "\u200b\u2028"),
      "quoting, two deep": text.replace(/^/gm, "> > "),
      "quoting on one line": text.replace(/^/gm, ">").replaceAll("\n", " "),
      "a label wrapped by mail": text.replace(" REQUEST", "\n> REQUEST"),
      "dashes from a word processor": text.replaceAll("-----", "\u2014\u2013"),
      JSON: JSON.stringify({ csr: text }),
      "JSON inside JSON": JSON.stringify(JSON.stringify(text.replaceAll("\n", "\r\n"))),
      "JSON from .NET and PHP": JSON.stringify(text).replaceAll("+", "\\u002B").replaceAll("/", "\\/"),
      HTML: text.replaceAll("\n", "<br />"),
      "a letter around it": `Hello,\n\nplease sign:\n\`\`\`\n${text}\`\`\`\n-- \nThe web team`,
      "a letter in a legacy code page": join(utf8("Gr"), [0xfc, 0xdf], utf8(`e\n${text}`)),
      "a certificate beside it": ca.cert + text,
    }),
  )("%s", async (_, input) => {
    const { report } = await check(input, POLICY);
    expect(report).toEqual((await check(text, POLICY)).report);
    expect(report.results.flatMap(({ findings }) => findings)).toMatchObject([
      { field: "san[1]", value: "db.example.org" },
    ]);
  });

  test.each(
    Object.entries({
      "PKCS#7": der.envelope(bytes),
      CMC: der.cmc(bytes),
      "CMC as certreq armors it": pem(der.cmc(bytes), "NEW CERTIFICATE REQUEST"),
      "CMC in PKCS#7": pem(der.envelope(der.cmc(bytes)), "PKCS7"),
    }),
  )("%s, with a warning", async (_, input) => {
    const { report } = await check(input, POLICY);
    expect(report.results).toEqual((await check(text, POLICY)).report.results);
    expect(report.warnings).toMatchObject([{ code: "envelope_ignored" }]);
  });
});

describe("names the mistake of", () => {
  const keys = ["P-256", "rsa", "ed25519", "PKCS#1", "SEC1"].map((kind) => [kind, inject("cas")[kind].key]);
  const files = inject("files");

  test.each([...keys, ["encrypted", files.encryptedKey]])(
    "a %s private key in any form, and never echoes it",
    async (_, key) => {
      const body = base64(unarmor(key));
      for (const input of [
        key,
        unarmor(key),
        body,
        text + key,
        key + text,
        utf16(key, true),
        JSON.stringify(key),
        pem(unarmor(key)),
        join(bytes, unarmor(key)),
        join(bytes, utf8(key)),
        key.slice(40),
      ]) {
        const { report, csr } = await check(input);
        expect(report.results).toMatchObject([
          { validator: "parse", findings: [{ code: "private_key", message: expect.stringContaining("exposed") }] },
        ]);
        expect(csr).toBeUndefined();
        expect(JSON.stringify(report)).not.toContain(body.slice(-24, -8));
      }
    },
  );

  test.each([
    ["a PKCS#12 file", files.pkcs12, "private_key"],
    ["a certificate", ca.cert, "certificate"],
    ["a DER certificate", unarmor(ca.cert), "certificate"],
    ["a relabelled certificate", pem(unarmor(ca.cert)), "certificate"],
    ["a certificate bundle", files.certificateBundle, "certificate"],
    ["a public key", files.publicKey, "public_key"],
    ["a DER public key", unarmor(files.publicKey), "public_key"],
    ["an SSH public key", "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIA user@host", "public_key"],
    ["two CSRs", text + text, "several_requests"],
    ["two DER CSRs", join(bytes, bytes), "several_requests"],
    ["two CSRs in base64", `${base64(bytes)}=\n${base64(bytes)}`, "several_requests"],
    ["two CSRs in CMC", der.cmc(bytes, bytes), "several_requests"],
    ["a paste with no end", text.slice(0, 200), "cut_off"],
    ["a paste with no start", text.slice(200), "cut_off"],
    ["a paste that lost a line", text.split("\n").toSpliced(2, 1).join("\n"), "cut_off"],
    ["cut-off DER", bytes.subarray(0, 150), "cut_off"],
    ["a cut-off envelope", der.cmc(bytes).subarray(0, 150), "bad_envelope"],
    ["a stray character", text.replace("\nM", "\n…M"), "bad_base64"],
    ["white space alone", " \r\n\t", "empty"],
    ["PEM encoded twice", btoa(text), "not_a_request"],
    ["a revocation list", pem(bytes, "X509 CRL"), "not_a_request"],
  ])("%s", async (_, input, code) => {
    expect(await faults(input)).toEqual([`parse ${code}`]);
  });
});

describe("departures from DER", () => {
  const names = sanExtension(["dns:api.example.com"]);
  const universal = tlv(0x1c, ...[...utf8("api.example.com")].map((byte) => [0, 0, 0, byte]));

  test.each(
    Object.entries({
      "a UniversalString": { cn: universal },
      "_ and @ in a PrintableString": { subject: der.name(["O", tlv(0x13, utf8("a_b@c"))]) },
      "an unsorted name": {
        subject: seq(der.set(der.nameAttribute("OU", "a long value, first"), der.nameAttribute("O", "b"))),
      },
      "unsorted Windows attributes": {
        attributes: [extensionRequest([names]), attribute("1.3.6.1.4.1.311.13.2.3", tlv(0x16, utf8("10.0")))],
      },
      "an extension request with no value": { cn: "api.example.com", attributes: [attribute("1.2.840.113549.1.9.14")] },
      "one extension under both attributes": {
        attributes: [extensionRequest([names]), extensionRequest([names], MICROSOFT)],
      },
    }),
  )("are harmless in %s", async (_, parts) => {
    expect(await faults(parts, POLICY)).toEqual([]);
  });

  test.each(
    Object.entries({
      "two extension attributes": { attributes: [extensionRequest([names]), extensionRequest([names])] },
      "two lists in one attribute": { attributes: [attribute("1.2.840.113549.1.9.14", seq(), seq(names))] },
      "a critical flag of 1": { extensions: [extension("2.5.29.19", seq(), 1)] },
      "bytes after an extension's value": {
        extensions: [extension("2.5.29.17", join(seq(), seq(der.generalName("dns:b"))))],
      },
      "a DNS name in pieces": { san: [tlv(0xa2, tlv(4, utf8("a")))] },
      "a DNS name outside ASCII": { san: ["dns:bücher.example.com"] },
      "a CN that is no string": { cn: tlv(4, utf8("api.example.com")) },
      "an empty part of a name": { subject: seq(der.set()) },
    }),
  )("are refused in %s", async (_, parts) => {
    expect(await faults(parts)).toEqual(["parse malformed"]);
  });

  test.each([
    ["dns:bücher.example.com", "xn--bcher-kva.example.com"],
    ["email:a@bücher.example", "a@xn--bcher-kva.example"],
    ["uri:https://bücher.example/a", "https://xn--bcher-kva.example/a"],
  ])("the fix for %s is its ASCII form", async (name, ascii) => {
    expect((await firstFinding({ san: [name] })).fix).toBe(`Write it in its ASCII form, ${ascii}`);
  });

  test("a CSR whose base64 spells END+PRIVATE+KEY is no private key", async () => {
    const spelled = await Promise.all(
      [0, 1, 2].map((shift) =>
        der.request({
          cn: "a",
          attributes: [attribute("1.2.3", tlv(4, new Uint8Array(shift), der.fromBase64("END+PRIVATE+KEYA".repeat(9))))],
        }),
      ),
    );
    const input = spelled.find((each) => base64(each).includes("END+PRIVATE+KEY"));
    expect([await faults(input), await faults(pem(input)), await faults(base64(input))]).toEqual([[], [], []]);
    expect(await faults(ca.key.replaceAll(" ", "+"))).toEqual(["parse private_key"]);
  });

  test("a challenge password is in neither the report, the parsed CSR nor the certificate", async () => {
    const parts = {
      cn: "api.example.com",
      attributes: [attribute("1.2.840.113549.1.9.7", tlv(0x0c, utf8("correct horse")))],
    };
    const result = await check(parts);
    const { report, csr } = result;
    expect(report.verdict).toBe("pass");
    const { certificate } = await issue(parts);
    expect(
      JSON.stringify(result) + der.latin1(csr.der) + der.latin1(new Uint8Array(certificate.rawData)),
    ).not.toContain("horse");
    expect((await check(csr.der)).csr.commonNames).toEqual(["api.example.com"]);
  });
});

describe("limits", () => {
  const manyNames = (count) => ({
    cn: "a",
    san: Array.from({ length: count }, (_, index) => `dns:n${index}.example.com`),
  });
  const nested = (levels) => (levels === 0 ? der.NULL : seq(nested(levels - 1)));
  const deep = (levels) => ({ cn: "a", attributes: [attribute("1.2.3", nested(levels - 6))] });
  const padded = (length) => ({ cn: "a", attributes: [attribute("1.2.3", tlv(4, new Uint8Array(length)))] });

  test.each([
    ["1,000 names", manyNames(1000), manyNames(1001), "1000 SANs"],
    [
      "100 extensions",
      ...[100, 101].map((length) => ({
        cn: "a",
        extensions: Array.from({ length }, (_, arc) => extension(`1.2.${arc}`, der.NULL)),
      })),
      "100 extensions",
    ],
    [
      "100 extended key usages",
      ...[100, 101].map((length) => ({ cn: "a", extensions: [der.extKeyUsages(...Array(length).fill("1.2.3"))] })),
      "100 extended key usages",
    ],
    [
      "OIDs of 128 bytes in an envelope",
      der.envelope(bytes),
      der.envelope(bytes, `1.2${".1".repeat(128)}`),
      "128 bytes",
    ],
    ["32 levels", deep(32), deep(33), "32 levels"],
    ["64 KiB of DER", padded(65_000), padded(65_536), "65536"],
    ["256 KiB of text", text.padEnd(262_144), text.padEnd(262_145), "262144"],
    [
      "three envelopes",
      der.envelope(der.envelope(der.cmc(bytes))),
      der.envelope(der.envelope(der.envelope(der.cmc(bytes)))),
      "3 envelopes",
    ],
  ])("allow %s and no more", async (_, within, beyond, message) => {
    expect(await faults(within)).toEqual([]);
    expect(await firstFinding(beyond)).toMatchObject({ code: "over_limit", message: expect.stringContaining(message) });
  });

  test("refuse RSA over 16,384 bits before any arithmetic", async () => {
    expect(await faults({ cn: "a", spki: der.rsaKey((1n << 16_384n) + 1n) }, { weak_keys: {} })).toEqual([
      "parse over_limit",
    ]);
  });

  // Any of these would run for minutes if a step were quadratic.
  test.each(["-", "\\", "-BEGIN ", "-----BEGIN A-----", "=", "> ", '"d" ', "MIIB", "BEGIN PRIVATE "])(
    "get through 256 KiB of %j",
    async (unit) => {
      expect((await check(unit.repeat(262_144 / unit.length))).report.verdict).toBe("fail");
    },
  );

  test("refuse endless nesting inside an envelope", async () => {
    expect(await faults(der.envelope(hex("3080".repeat(20_000)), "1.3.6.1.5.5.7.12.2"))).toEqual([
      "parse bad_envelope",
    ]);
  });
});
