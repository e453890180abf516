import { readFileSync } from "node:fs";
import * as der from "../support/der.js";
import { fromTree, generator, mutateBytes, mutateTree, toTree } from "./mutate.js";

const { attribute, extension, extensionRequest, name, oid, sanExtension, seq, tlv, utf8 } = der;

const kerberosName = tlv(0xa0, oid("1.3.6.1.5.2.2"), tlv(0xa0, seq(tlv(0xa0, tlv(0x1b, utf8("EXAMPLE.COM"))))));
const names = [
  "dns:*.example.com",
  "ip:10.0.0.1",
  `ip:${"20".repeat(16)}`,
  "email:a@example.com",
  "uri:spiffe://example.com/a",
  "upn:a@example.com",
];
const strings = name(
  ["C", tlv(0x13, utf8("SE"))],
  ["O", tlv(0x1e, der.utf16("Å", false))],
  ["OU", tlv(0x14, [0xfc])],
  ["CN", tlv(0x1c, [0, 0, 0, 0x61])],
  ["emailAddress", tlv(0x16, utf8("a@b.org"))],
);

/** Bodies for this run's own key, so that a mutant of one can be signed again. */
const BODIES = await Promise.all(
  [
    {
      cn: "api.example.com",
      san: ["dns:api.example.com"],
      extensions: [der.keyUsage(0, 2), der.extKeyUsages("1.3.6.1.5.5.7.3.1")],
    },
    { subject: strings, san: names },
    { san: [kerberosName, tlv(0xa4, name(["CN", "a"])), tlv(0x88, [0x2a, 3])] },
    {
      cn: "Team CA",
      extensions: [
        extension("2.5.29.19", seq(der.hex("0101ff"), der.integer(1)), true),
        extension("1.2.3", seq(der.NULL), false),
      ],
    },
    {
      subject: seq(der.set(der.nameAttribute("O", "a"), der.nameAttribute("CN", "10.0.0.1"))),
      attributes: [
        attribute("1.2.840.113549.1.9.7", tlv(0x0c, utf8("sesame"))),
        extensionRequest([sanExtension(names.slice(0, 2))], "1.3.6.1.4.1.311.2.1.14"),
      ],
    },
  ].map(der.requestBody),
);

/** Whole requests with every kind of key and signature. */
const REQUESTS = JSON.parse(readFileSync(new URL("../data/cases.json", import.meta.url)))
  .filter(({ id }) => /^key\/|dsa/.test(id))
  .map(({ csr }) => der.unarmor(csr));

function repeatedly(bytes, mutate, { below }) {
  return Array.from({ length: below(4) ? 1 : 2 + below(3) }).reduce(mutate, bytes);
}

/** The key is spared, as a changed key cannot be signed for. REQUESTS covers keys. */
async function resigned(random) {
  const [version, subject, key, attributes] = toTree(random.pick(BODIES))[0].children.map((node) => fromTree([node]));
  const change = (part) => repeatedly(part, (bytes) => mutateTree(bytes, random.pick(BODIES), random), random);
  return await der.signed(
    random.below(3) ? seq(version, subject, key, change(attributes)) : seq(version, change(subject), key, attributes),
  );
}

export async function mutant(number) {
  const random = generator(number);
  const { pick } = random;
  const bytewise = (bytes) => repeatedly(bytes, (each) => mutateBytes(each, random), random);
  const treewise = (bytes) => repeatedly(bytes, (each) => mutateTree(each, pick(REQUESTS), random), random);
  return await pick([
    ...Array(5).fill(() => resigned(random)),
    () => der.signed(bytewise(pick(BODIES))),
    () => treewise(pick(REQUESTS)),
    () => treewise(pick(REQUESTS)),
    () => pick([bytewise, treewise])(pick([der.cmc, der.envelope])(pick(REQUESTS))),
    () => bytewise(pick([utf8, (text) => der.utf16(text, true)])(der.pem(pick(REQUESTS)))),
  ])();
}
