import * as v from "valibot";
import { expect, test, vi } from "vitest";
import { compilePolicy, defineValidator, ValidationError } from "../../src/index.ts";
import { check, faults, firstFinding, from, issue } from "../support/engine.js";

const HOST = { cn: "api.example.com", san: ["dns:api.example.com"] };
const KNOWN = { caller: { username: "al", groups: ["web"] }, connection: from("10.0.0.7") };
const run = (mine, context = KNOWN) => faults(HOST, { mine: {} }, { custom: { mine }, ...context });

test("a function is given the CSR, the caller, the connection, the config and its parameters", async () => {
  const mine = vi.fn();
  await check(HOST, { mine: { until: 17 } }, { custom: { mine }, ...KNOWN });
  expect(mine.mock.calls).toMatchObject([
    [
      {
        csr: { commonNames: ["api.example.com"] },
        auth_result: KNOWN.caller,
        request: { ip: "10.0.0.7" },
        conf: { validators: { mine: { until: 17 } } },
        until: 17,
      },
    ],
  ]);
});

test.each([
  ["returns nothing", () => undefined, []],
  ["resolves", async () => true, []],
  [
    "throws a ValidationError",
    () => {
      throw new ValidationError("No", { code: "after_hours" });
    },
    ["mine after_hours"],
  ],
  ["returns one", () => new ValidationError("No"), ["mine validation_failed"]],
  ["rejects with one", () => Promise.reject(new ValidationError("")), ["mine validation_failed"]],
  ["returns false", () => false, ["mine validation_failed"]],
  ["returns a message", () => "not allowed", ["mine validator_error"]],
  ["returns half a finding", () => [{ code: "a" }], ["mine validator_error"]],
  ["crashes", ({ csr }) => csr.missing.length, ["mine validator_error"]],
  ["rejects with nothing", () => Promise.reject(), ["mine validator_error"]],
  ["changes the CSR", ({ csr }) => void csr.san.push({ type: "dns", value: "evil.org" }), ["mine validator_error"]],
  ["changes the config", ({ conf }) => void Object.assign(conf.validators, { other: {} }), ["mine validator_error"]],
])("one that %s", async (_, mine, expected) => {
  expect(await run(mine)).toEqual(expected);
});

test("one that never answers fails when its time is up", async () => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  try {
    const mine = () => new Promise(() => queueMicrotask(() => vi.advanceTimersByTime(10_000)));
    expect(await firstFinding(HOST, { mine: {} }, { custom: { mine }, ...KNOWN })).toMatchObject({
      message: expect.stringContaining("no answer in 10 s"),
    });
  } finally {
    vi.useRealTimers();
  }
});

test("one that overwrites the CSR's bytes does not change what is signed", async () => {
  const mine = ({ csr }) => void new Uint8Array(csr.der.buffer).fill(0);
  const { certificate, names } = await issue(HOST, { mine: {} }, { custom: { mine }, ...KNOWN });
  expect([certificate.subject, names]).toEqual(["CN=api.example.com", ["dns:api.example.com"]]);
});

test("a function is deferred until the caller and the connection are known, and a definition until its needs are", async () => {
  const refuse = () => false;
  expect(await run(refuse, { caller: KNOWN.caller })).toEqual(["mine deferred"]);
  expect(await run(defineValidator({ needs: [], validate: refuse }), {})).toEqual(["mine validation_failed"]);
  expect(await run(defineValidator({ needs: ["caller"], validate: refuse }), { connection: KNOWN.connection })).toEqual(
    ["mine deferred"],
  );
});

const typed = defineValidator({
  needs: [],
  parameters: { most: v.optional(v.number(), 0) },
  validate: ({ csr, most }) => csr.san.length <= most,
});

test("typed parameters get their defaults", async () => {
  expect(await faults(HOST, { typed: { most: 1 } }, { custom: { typed } })).toEqual([]);
  expect(await faults(HOST, { typed: {} }, { custom: { typed } })).toEqual(["typed validation_failed"]);
});

test.each([
  [{ typed: { mots: 1 } }, { typed }, 'validators.typed.mots: is not a parameter. Did you mean "most"?'],
  [{ typed: { most: "1" } }, { typed }, "validators.typed.most: Invalid type"],
  [{ mine: { csr: 1 } }, { mine() {} }, "validators.mine.csr: cannot be a parameter"],
  [{}, { key_usage() {} }, '"key_usage" has the name of a built-in one'],
  [{}, { signature() {} }, '"signature" has the name of a built-in one'],
  [{}, { mine: defineValidator({ validate() {} }) }, '"mine" must have a validate function, and needs'],
])("%j with its plugins is a config error", (validators, custom, message) => {
  expect(() => compilePolicy({ validators }, { validators: custom })).toThrow(message);
});
