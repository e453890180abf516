import { expect, inject, test } from "vitest";
import { comparePolicies } from "../../../src/analysis/access/index.ts";
import { loadConfig } from "../../../src/config/index.ts";
import { readCaChain } from "../../../src/issue/index.ts";
import { configOf } from "./random-policies.js";

/** The last of the CAs signs, and the others are retired. Each has a certificate of the test CAs, under one root. */
async function surveyed(cas) {
  const written = configOf({ validators: {}, users: { web: [] }, hours: 24 });
  const chainOf = (name) => readCaChain(inject("cas")[name].cert, crypto);
  const chains = new Map();
  written.signing_ca = {};
  for (const [name, { cert = "P-256", ...keys }] of Object.entries(cas)) {
    written.signing_ca[name] = { cert_path: `${cert}.crt`, key_path: `${cert}.key`, ...keys };
    written.registration_authority.default.signing_ca = name;
    chains.set(name, [...(await chainOf(cert)), ...(await chainOf("P-521"))]);
  }
  return { config: loadConfig(written), chains, code: new Map() };
}

async function messages(old, next) {
  const { widened, undecided, narrowed } = await comparePolicies(await surveyed(old), await surveyed(next));
  return [...widened, ...undecided, ...narrowed].map(({ message }) => message);
}

const served = (name, host = "ca") => ({ crl: { url: `http://${host}.example.com/v1/crl/${name}` } });
const FIRST = { a: served("a") };
const SUCCESSOR = { b: { cert: "P-384", ...served("b") } };
const RENAMED = { a: { ...served("a"), former_names: ["old"] } };

test.each([
  ["a rotation", FIRST, { ...FIRST, ...SUCCESSOR }],
  ["the rotation of a CA that has former names", RENAMED, { ...RENAMED, ...SUCCESSOR }],
  ["a former name for a CA with no CRL", { a: {} }, { a: { former_names: ["old"] } }],
  ["renaming a CA whose certificates name no CRL", { a: { crl: {} } }, { b: { crl: {}, former_names: ["a"] } }],
])("%s changes no right", async (_, old, next) => {
  expect(await messages(old, next)).toEqual([]);
});

test.each([
  ["ca.example.com/v1/crl/b", FIRST, { b: served("b") }],
  ["ca.example.com/v1/crl/b", FIRST, { b: { ...served("b"), former_names: ["a"] } }],
  ["ca.example.com/v1/crl/b", FIRST, { ...FIRST, b: served("b") }],
  ["ca.example.com/v1/crl/b", FIRST, SUCCESSOR],
  ["ca.example.com/v1/crl/b", FIRST, { a: {}, ...SUCCESSOR }],
  ["other.example.com/v1/crl/b", FIRST, { ...FIRST, b: { cert: "P-384", ...served("b", "other") } }],
  ["the CA that was named old", FIRST, RENAMED],
  ["the CA that was named old", { ...FIRST, ...SUCCESSOR }, { ...RENAMED, ...SUCCESSOR }],
  ["the CA that was named a", { a: {}, ...SUCCESSOR }, { ...FIRST, ...SUCCESSOR }],
  [
    "a CRL of the retired CA a that clients may keep for 48 hours",
    ...[8, 48].map((valid_hours) => ({ a: { crl: { valid_hours } }, ...SUCCESSOR })),
  ],
])("%s is a widening (%#)", async (what, old, next) => {
  const [first] = await messages(old, next);
  expect(first).toMatch(/^Newly allowed/);
  expect(first).toContain(what);
});
