import { describe, expect, test } from "vitest";
import {
  checkFraming,
  encode,
  encodeMagnitude,
  encodeNamedBits,
  encodeOid,
  encodeTime,
  readDer,
  readFlag,
  readMagnitude,
  readNamedBits,
  readOid,
  readString,
  readTime,
} from "../../src/asn1/index.ts";
import { encodeEcdsaSignature } from "../../src/x509/index.ts";
import { hex, latin1 } from "../support/der.js";

const binary = (digits) => latin1(hex(digits));
const element = (digits) => readDer(binary(digits)).any("it");
const framing = (each) => checkFraming(each, 1);
const usageBits = (each) => readNamedBits(each, 9);

describe("the reader", () => {
  test.each([
    ["30 80 0000", framing, "indefinite length"],
    ["30 8103 020100", framing, "padded length"],
    [`04 820080 ${"00".repeat(128)}`, framing, "padded length"],
    ["30 03 020200", framing, "runs past the end of it, by 1 byte"],
    ["30 84ffffffff", framing, "runs past the end"],
    ["30", framing, "runs past the end"],
    ["1f 8101 00", framing, "a tag that X.509 does not use"],
    ["30 02 0000", framing, "a tag that X.509 does not use"],
    ["24 03 040100", framing, "a string in pieces"],
    ["06 04 55048003", readOid, "padded number"],
    ["06 02 5584", readOid, "unfinished OID"],
    ["06 00", readOid, "unfinished OID"],
    [`06 8181 ${"01".repeat(129)}`, readOid, "over 128 bytes"],
    ["02 02 007f", readMagnitude, "padded INTEGER"],
    ["02 01 80", readMagnitude, "negative"],
    ["02 00", readMagnitude, "empty INTEGER"],
    ["01 01 01", readFlag, "neither 0x00 nor 0xFF"],
    ["03 02 0784", usageBits, "declares unused"],
    ["03 03 000040", usageBits, "bit 9, which has no meaning"],
    ["03 01 07", usageBits, "malformed BIT STRING"],
    ["0c 02 c0af", readString, "not valid UTF-8"],
    ["13 01 e9", readString, "PrintableString cannot hold"],
    ["16 01 e9", readString, "cannot hold"],
    ["1e 03 006100", readString, "middle of a character"],
    ["1e 04 d83dde00", readString, "invalid character"],
    ["1c 04 00110000", readString, "invalid character"],
  ])("refuses %s", (digits, read, message) => {
    expect(() => read(element(digits))).toThrow(message);
  });

  test.each([
    ["06 03 550403", readOid, "2.5.4.3"],
    ["06 03 883703", readOid, "2.999.3"],
    ["06 0b 69 82808080808080808001", readOid, "2.25.18446744073709551617"],
    ["03 03 078080", usageBits, [0, 8]],
    ["03 03 00a000", usageBits, [0, 2]],
    ["0c 04 efbbbf61", readString, "\ufeffa"],
    ["14 02 80fc", readString, "\x80ü"],
    ["1c 04 0001f600", readString, "😀"],
  ])("reads %s", (digits, read, value) => {
    expect(read(element(digits))).toEqual(value);
  });
});

describe("the writer", () => {
  test.each([
    [127, "047f"],
    [128, "048180"],
    [256, "04820100"],
    [65_536, "0483010000"],
  ])("gives %i bytes the shortest length", (length, header) => {
    expect(encode(4, "a".repeat(length))).toBe(binary(header) + "a".repeat(length));
  });

  test.each([
    ["000001", "020101"],
    ["80", "02020080"],
    ["0080", "02020080"],
    ["0000", "020100"],
  ])("writes the number %s as %s", (digits, der) => {
    expect(encodeMagnitude(binary(digits))).toBe(binary(der));
  });

  test("trims a short r and pads a high s", () => {
    const [r, s] = [`0000${"11".repeat(30)}`, "ff".repeat(32)];
    expect(encodeEcdsaSignature(binary(r + s))).toBe(binary(`3043 021e${r.slice(4)} 022100${s}`));
  });

  test.each([
    ["2049-12-31T23:59:59Z", "\x17\x0d491231235959Z"],
    ["2050-01-01T00:00:00Z", "\x18\x0f20500101000000Z"],
    ["2103-02-03T04:05:06Z", "\x18\x0f21030203040506Z"],
  ])("writes %s", (time, der) => {
    expect(encodeTime(new Date(time))).toBe(der);
    expect(readTime(readDer(der).any("it"))).toBe(Date.parse(time));
  });

  test("writes bits and OIDs", () => {
    expect([[0], [0, 2], [4, 8]].map(encodeNamedBits)).toEqual(["03020780", "030205a0", "0303070880"].map(binary));
    expect(encodeOid("2.999.3")).toBe(binary("0603883703"));
  });
});
