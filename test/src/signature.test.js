import { expect, inject, test } from "vitest";
import { readCsr } from "../../src/csr/index.ts";
import cases from "../data/cases.json";
import { hex, integer, oid, requestBody, seq, tlv, unarmor } from "../support/der.js";
import { faults, firstFinding, issue } from "../support/engine.js";

const requests = inject("requests");
const VERIFIED = [
  ...["dsa", "dsa sha512", "pss longest salt", "pss no salt", "pss key", "exponent 17"].map((name) => [
    name,
    requests[name],
  ]),
  ...cases.filter(({ id, expect }) => id.startsWith("key/") && expect === "issue").map(({ id, csr }) => [id, csr]),
];

test.each(VERIFIED)("%s verifies, and does not once a name or the signature is changed", async (_, pem) => {
  expect(await faults(pem)).toEqual([]);
  const bytes = unarmor(pem);
  const name = bytes.findIndex((_, index) => String.fromCharCode(...bytes.subarray(index, index + 4)) === "api.");
  for (const place of [name, bytes.length - 3]) {
    expect(await faults(bytes.with(place, bytes[place] ^ 2))).toEqual(["signature bad_signature"]);
  }
});

test.each([
  ["exponent 65539", "unsupported_key", "exponent 65539"],
  ["2047 bits", "unsupported_key", "2047 bits"],
  ["512 bits", "unsupported_key", "512 bits"],
  ["compressed", "unsupported_key", "compressed"],
  ["explicit", "unsupported_key", "explicit curve"],
  ["brainpool", "unsupported_key", "brainpoolP256r1"],
  ["sha224", "unsupported_signature", "SHA-224"],
  ["sha3", "unsupported_signature", "SHA3-256"],
  ["pss mixed hashes", "unsupported_signature", "mask of SHA-1"],
])("%s is refused by name", async (name, code, words) => {
  expect(await firstFinding(requests[name])).toMatchObject({ code, message: expect.stringContaining(words) });
});

test("a point off its curve is a bad signature", async () => {
  const spki = seq(seq(oid("1.2.840.10045.2.1"), oid("1.2.840.10045.3.1.7")), tlv(3, [0, 4], hex("01".repeat(64))));
  expect(await faults({ cn: "a", spki })).toEqual(["signature bad_signature"]);
});

test.each([
  `01${"00".repeat(31)}`,
  "00".repeat(32),
  `ec${"ff".repeat(30)}7f`,
  "c7176a703d4dd84fba3c0b760d10670f2a2053fa2c39ccc64ec7fd7792ac037a",
  "26e8958fc2b227b045c3f489f2ef98f0d5dfac05d3c63339b13802886d53fc85",
])("the Ed25519 key %s, for which anyone can sign, is refused", async (point) => {
  const algorithm = seq(oid("1.3.101.112"));
  const body = await requestBody({ cn: "a", spki: seq(algorithm, tlv(3, [0], hex(point))) });
  expect(await faults(seq(body, algorithm, tlv(3, [0], hex(`01${"00".repeat(63)}`))))).toEqual([
    "signature unsupported_key",
  ]);
});

test("a key for PSS alone is not given keyEncipherment, as a plain RSA key is", async () => {
  expect((await issue(requests["pss key"])).keyUsageBits).toEqual([0]);
  expect((await issue(requests["pss no salt"])).keyUsageBits).toEqual([0, 2]);
});

test("a DSA key outside its group, for which anyone can sign, is refused", async () => {
  const { p, q } = readCsr(requests.dsa).key.dsa;
  // With g = y = 1, r = 1 verifies over any message.
  const spki = seq(
    seq(oid("1.2.840.10040.4.1"), seq(tlv(2, [0], p), tlv(2, [0], q), integer(1n))),
    tlv(3, [0], integer(1n)),
  );
  const forged = seq(
    await requestBody({ cn: "a", spki }),
    seq(oid("2.16.840.1.101.3.4.3.2")),
    tlv(3, [0], seq(integer(1n), integer(1n))),
  );
  expect(await faults(forged)).toEqual(["signature bad_signature"]);
});
