import "reflect-metadata";
import { Pkcs10CertificateRequest, SubjectAlternativeNameExtension } from "@peculiar/x509";
import { fromBER } from "asn1js";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { checkFraming, DerError, encodeOid, readDer, readOid } from "../../src/asn1/index.ts";
import { Budget } from "../../src/base/index.ts";
import { compileLabelPattern, NameList, parseNamePattern, Search } from "../../src/names/index.ts";
import * as der from "../support/der.js";
import { check, FIXUP, readCertificate, SEEDED, signerOf } from "../support/engine.js";

const pick = fc.constantFrom;
const few = (item, most, least = 0) => fc.array(item, { minLength: least, maxLength: most });

const { tree } = fc.letrec((tie) => ({
  tree: fc.oneof(
    { maxDepth: 4 },
    fc
      .tuple(pick(0x04, 0x16, 0x80, 0x82), fc.uint8Array({ maxLength: 300, size: "max" }))
      .map(([tag, bytes]) => der.tlv(tag, bytes)),
    fc.tuple(pick(0x30, 0x31, 0xa0), few(tie("tree"), 3)).map(([tag, children]) => der.tlv(tag, ...children)),
  ),
}));

function ourShape(element) {
  if (!(element.tag & 0x20)) return element.der;
  const children = [];
  for (const reader = element.open(); !reader.done; ) children.push(ourShape(reader.any("a child")));
  return [element.tag, children];
}

function theirShape({ idBlock, valueBlock, valueBeforeDecodeView }) {
  return idBlock.isConstructed
    ? [valueBeforeDecodeView[0], valueBlock.value.map(theirShape)]
    : der.latin1(valueBeforeDecodeView);
}

test("the reader takes all DER, and whatever else it takes, asn1js reads alike", () => {
  const seen = { taken: 0, refused: 0 };
  const change = fc.option(fc.tuple(fc.nat(12), pick(0, 1, 2, 4, 0x24, 0x30, 0x7f, 0x80, 0x81, 0x82, 0xa0, 0xff)));
  const property = fc.property(tree, change, (original, mutation) => {
    const bytes = mutation ? original.with(mutation[0] % original.length, mutation[1]) : original;
    let element;
    try {
      const reader = readDer(der.latin1(bytes));
      element = reader.any("it");
      reader.finish();
      checkFraming(element, 1);
    } catch (error) {
      expect([error instanceof DerError, mutation !== null]).toEqual([true, true]);
      seen.refused++;
      return;
    }
    seen.taken++;
    expect(ourShape(element)).toEqual(theirShape(fromBER(bytes, { parseEmbedded: false }).result));
  });
  fc.assert(property, { ...SEEDED, numRuns: 1500 });
  expect(Math.min(seen.taken, seen.refused)).toBeGreaterThan(300);
});

test("OIDs are written and read as asn1js reads them", () => {
  const oids = fc.tuple(fc.nat(2), fc.nat(39), few(fc.maxSafeNat(), 6)).map((arcs) => arcs.flat().join("."));
  const property = fc.property(oids, (dotted) => {
    expect(encodeOid(dotted)).toBe(der.latin1(der.oid(dotted)));
    expect(readOid(readDer(encodeOid(dotted)).any("it"))).toBe(fromBER(der.oid(dotted)).result.getValue());
  });
  fc.assert(property, { ...SEEDED, numRuns: 500 });
});

test("a CSR reads the same here as in @peculiar/x509", async () => {
  const value = fc.stringMatching(/^[A-Za-zé株][A-Za-z0-9é株 .-]{0,12}[a-z]$/);
  const encoded = fc
    .tuple(value, fc.boolean())
    .map(([text, isBmp]) => (isBmp ? der.tlv(0x1e, der.utf16(text, false)) : text));
  const names = fc.oneof(
    fc.domain().map((host) => `dns:${host}`),
    fc.ipV4().map((ip) => `ip:${ip}`),
    fc.emailAddress().map((email) => `email:${email}`),
  );
  const property = fc.asyncProperty(
    few(fc.tuple(pick("CN", "O", "OU"), encoded), 4),
    few(names, 4, 1),
    async (pairs, san) => {
      const bytes = await der.request({ subject: der.name(...pairs), san });
      const { csr } = await check(bytes);
      const theirs = new Pkcs10CertificateRequest(bytes);
      expect(csr.subject.map(({ type, value }) => ({ [type]: [value] }))).toEqual(theirs.subjectName.toJSON());
      const theirNames = theirs.extensions
        .find((each) => each instanceof SubjectAlternativeNameExtension)
        .names.toJSON();
      expect(csr.san.map(({ type, value }) => ({ type, value }))).toEqual(theirNames);
      expect([...csr.publicKey.der]).toEqual([...new Uint8Array(theirs.publicKey.rawData)]);
    },
  );
  await fc.assert(property, { ...SEEDED, numRuns: 150 });
});

// The reference model: the documented rules as one regular expression for each entry.
function modelAllows(entry, name, { allow_wildcard, user }) {
  const host = name.toLowerCase().replace(/\.$/, "");
  if (host.split(".").includes("") || /(^|\.)\d+$/.test(host)) return false;
  if (entry === "{user}") return !/[%*]/.test(user) && host === user.toLowerCase();
  if (entry.includes("{user}") && /[%*.]/.test(user)) return false;
  const any = allow_wildcard ? "[a-z0-9*-]" : "[a-z0-9-]";
  const parts = { "**": `${any}+(\\.${any}+)*`, "*": "\\*", ".": "\\.", "%": `${any}*`, "{user}": user.toLowerCase() };
  return new RegExp(`^${entry.replace(/\*\*|[*.%]|\{user\}/g, (token) => parts[token])}$`).test(host);
}

const patternLabel = pick("a", "b", "ab", "%", "%", "a%", "%b", "a%b", "{user}", "{user}%", "a-{user}");
const pattern = fc
  .tuple(pick("", "", "", "**.", "*."), few(patternLabel, 2, 1))
  .map(([first, labels]) => first + labels.join("."));
const hostName = fc
  .tuple(few(pick("a", "a", "b", "ab", "AB", "aab", "a-b", "*", "a_", "7", ""), 3, 1), pick("", "", "."))
  .map(([labels, dot]) => labels.join(".") + dot);
const userName = pick("a", "B", "ab", "a.b", "%", "*");

test("the name matcher agrees with a plain model", () => {
  let matches = 0;
  const property = fc.property(
    fc.uniqueArray(pattern, { maxLength: 8 }),
    hostName,
    userName,
    fc.boolean(),
    (entries, name, user, allow_wildcard) => {
      const list = new NameList(entries.map(parseNamePattern), allow_wildcard);
      const expected = entries.filter((entry) => modelAllows(entry, name, { allow_wildcard, user }));
      expect(list.find("dns", name, new Search({ username: user, groups: [] })).entries.sort()).toEqual(
        expected.sort(),
      );
      // What some caller may have must never be refused before the caller is known.
      expect(Object.values(list.find("dns", name, new Search(undefined))).flat()).toEqual(
        expect.arrayContaining(expected),
      );
      matches += expected.length;
    },
  );
  fc.assert(property, { ...SEEDED, numRuns: 3000 });
  expect(matches).toBeGreaterThan(300);
});

test("label_re agrees with the native matcher", () => {
  const { expression } = fc.letrec((tie) => ({
    expression: fc.oneof(
      { maxDepth: 4 },
      pick("a", "B", "-", ".", "[ab]", "[^a]", "\\d", "\\w", "^", "$", "\\b", ""),
      fc.tuple(tie("expression"), pick("", "", "|"), tie("expression")).map((parts) => parts.join("")),
      fc
        .tuple(pick("(", "(?:"), tie("expression"), pick(")", ")*", ")+", ")?", ")+?", "){2}", "){1,2}", "){2,}"))
        .map((parts) => parts.join("")),
      fc.tuple(pick("(?=", "(?!", "(?<=", "(?<!"), tie("expression")).map((parts) => `${parts.join("")})`),
    ),
  }));
  let matches = 0;
  const property = fc.property(expression, fc.stringMatching(/^[ab1-]{1,4}$/), (source, label) => {
    const expected = new RegExp(`^(?:${source})$`, "i").test(label);
    expect(compileLabelPattern(source)(label, new Budget())).toBe(expected);
    matches += Number(expected);
  });
  fc.assert(property, { ...SEEDED, numRuns: 4000 });
  expect(matches).toBeGreaterThan(100);
});

test("every name and usage in an issued certificate is one that the policy allows", async () => {
  const USAGES = [
    "digitalSignature",
    "nonRepudiation",
    "keyEncipherment",
    "dataEncipherment",
    "keyAgreement",
    "keyCertSign",
  ];
  const EXT_KEY_USAGES = ["1.3.6.1.5.5.7.3.1", "1.3.6.1.5.5.7.3.2", "1.3.6.1.5.5.7.3.3", "2.5.29.37.0"];
  const mostly = fc.integer({ min: 0, max: 4 }).map((value) => value > 0);
  const policies = fc.record({
    entries: few(fc.oneof(pattern, pick("%", "**", "%.%")), 6, 2),
    range: pick("10.0.0.0/24", "10.0.1.0/24"),
    slots: fc.record({ allow_cn_id: mostly, allow_dns_id: mostly, allow_ip_id: mostly, allow_wildcard: fc.boolean() }),
    denied: pick("b", "a.ab"),
    usages: fc.subarray(USAGES, { minLength: 4 }),
    extKeyUsages: fc.subarray(EXT_KEY_USAGES, { minLength: 2 }),
    fixups: pick({}, FIXUP),
  });
  const address = pick("10.0.0.7", "10.0.1.7");
  const requests = fc.record({
    commonNames: few(fc.oneof(hostName, hostName, address), 1),
    san: few(
      fc.oneof(
        { arbitrary: hostName.map((host) => `dns:${host}`), weight: 6 },
        { arbitrary: address.map((ip) => `ip:${ip}`), weight: 2 },
        pick("email:a@b", "uri:a://b"),
      ),
      2,
    ),
    extensions: fc.tuple(
      few(
        fc.nat(5).map((bit) => der.keyUsage(bit)),
        1,
      ),
      few(
        pick(...EXT_KEY_USAGES).map((id) => der.extKeyUsages(id)),
        1,
      ),
      pick([], [], [], [], [], [der.CA_TRUE]),
    ),
    attribute: pick(undefined, "1.3.6.1.4.1.311.2.1.14"),
  });
  const signer = await signerOf();
  let issued = 0;
  const property = fc.asyncProperty(policies, requests, userName, async (policy, request, user) => {
    const { entries, range, slots, denied, usages, extKeyUsages, fixups } = policy;
    const validators = {
      whitelist_names: { names: [...entries, range], ...slots },
      blacklist_names: { domains: [denied] },
      key_usage: { allowed_usage: usages },
      ext_key_usage: { allowed_usage: extKeyUsages },
    };
    const attributes = [
      der.extensionRequest([der.sanExtension(request.san), ...request.extensions.flat()], request.attribute),
    ];
    const subject = der.name(...request.commonNames.map((value) => ["CN", value]));
    const { plan } = await check({ subject, attributes }, validators, {
      fixups,
      caller: { username: user, groups: [] },
    });
    if (!plan) return;
    issued++;
    const read = readCertificate((await signer.sign(plan)).pem);
    for (const name of [...read.names, ...read.certificate.subjectName.getField("CN").map((value) => `cn:${value}`)]) {
      const [type, value] = name.split(":");
      expect(slots[`allow_${type}_id`], name).toBe(true);
      if (type !== "dns" && /^10\./.test(value)) expect(value.replace(/7$/, "0/24")).toBe(range);
      else {
        expect(
          entries.some((entry) => modelAllows(entry, value, { ...slots, user })),
          name,
        ).toBe(true);
        const labels = value.toLowerCase().replace(/\.$/, "").split(".").reverse();
        expect(
          denied
            .split(".")
            .reverse()
            .every((label, index) => [label, "*"].includes(labels[index])),
          name,
        ).toBe(false);
      }
    }
    expect(usages).toEqual(expect.arrayContaining(read.keyUsageBits.map((bit) => USAGES[bit])));
    expect(extKeyUsages).toEqual(expect.arrayContaining(read.extKeyUsages));
    expect([
      read.keyUsageBits.length > 0,
      read.extKeyUsages.length > 0,
      read.keyUsageBits.includes(5),
      read.constraints.ca,
    ]).toEqual([true, true, false, false]);
  });
  await fc.assert(property, { ...SEEDED, numRuns: 2500 });
  expect(issued).toBeGreaterThan(60);
});
