import { describe, expect, test } from "vitest";
import { squareRoot } from "../../src/base/index.ts";
import * as der from "../support/der.js";
import { check, FIXUP, faults, firstFinding, from } from "../support/engine.js";

const HOST = { cn: "api.example.com" };
const CODE_SIGNING = "1.3.6.1.5.5.7.3.3";

test("five steps run under any policy, and a deferred one leaves no plan", async () => {
  const { report } = await check({ ...HOST, san: ["dns:api.example.com"] });
  expect(report).toEqual({
    verdict: "pass",
    results: ["parse", "signature", "issuable", "ca_status", "public_key"].map((validator) => ({
      validator,
      status: "pass",
      findings: [],
    })),
    warnings: [],
  });
  const deferred = await check(HOST, { source_cidrs: { cidrs: ["0.0.0.0/0"] }, server_group: {} });
  expect([deferred.report.verdict, deferred.plan]).toEqual(["incomplete", undefined]);
});

test.each([
  ["10.1.2.3", []],
  ["::ffff:10.1.2.3", []],
  ["2001:db8::1", []],
  ["2001:db9::1", ["source_cidrs source_not_allowed"]],
  ["10.1.2.3, 10.1.2.4", ["source_cidrs source_unknown"]],
  [undefined, ["source_cidrs source_unknown"]],
])("source_cidrs on %s", async (ip, expected) => {
  expect(
    await faults(HOST, { source_cidrs: { cidrs: ["10.0.0.0/8", "2001:db8::/32"] } }, { connection: from(ip) }),
  ).toEqual(expected);
});

test.each([
  ["an absent list", HOST, { common_name: {} }, ["common_name name_not_allowed"]],
  [
    "a CN that only ends like a host",
    { cn: "evil.org/.example.com" },
    { common_name: { allowed_domains: [".example.com"] } },
    ["common_name name_not_allowed"],
  ],
  [
    "the domain itself under a dotted entry",
    { san: ["dns:example.com"] },
    { alternative_names: { allowed_domains: [".example.com"] } },
    ["alternative_names name_not_allowed"],
  ],
  [
    "IPv6",
    { san: [`ip:20010db8${"0".repeat(24)}`] },
    { alternative_names_ip: { allowed_networks: ["2001:db8::/32"] } },
    [],
  ],
  ["an extension that the fixup adds", HOST, { extensions: {} }, []],
  ["no key type listed", HOST, { public_key: {} }, ["public_key key_type_not_allowed"]],
  [
    "no attribute listed",
    HOST,
    { subject: { required: ["O"] } },
    ["subject attribute_required", "subject attribute_not_allowed"],
  ],
  ["cRLSign", { ...HOST, extensions: [der.keyUsage(6)] }, {}, ["ca_status ca_usage_not_allowed"]],
  [
    "no usual extended key usage left",
    HOST,
    { ext_key_usage: { allowed_usage: ["codeSigning"] } },
    ["issuable no_usage"],
  ],
  [
    "an extended key usage asked for by name",
    { ...HOST, extensions: [der.extKeyUsages(CODE_SIGNING)] },
    { ext_key_usage: { allowed_usage: ["Code Signing"] } },
    [],
  ],
  ["no usual key usage left", HOST, { key_usage: { allowed_usage: ["keyAgreement"] } }, ["issuable no_usage"]],
  [
    "a CA that could sign nothing",
    { ...HOST, extensions: [der.CA_TRUE, der.keyUsage(0)] },
    { ca_status: { ca_requested: true } },
    ["issuable no_usage"],
  ],
  [
    "a CA with no subject",
    { san: ["dns:a"], extensions: [der.CA_TRUE] },
    { ca_status: { ca_requested: true } },
    ["issuable no_name"],
  ],
  ["a NUL in a name", { san: ["dns:a.org\0.example.com"] }, {}, ["issuable control_character"]],
  ["a line end in the subject", { subject: der.name(["O", "a\nb"]) }, {}, ["issuable control_character"]],
  ["nothing but a blank CN", { cn: " " }, {}, ["issuable no_name"]],
  ["an empty name", { san: ["dns:"] }, {}, ["issuable empty_name"]],
])("%s", async (_, parts, validators, expected) => {
  expect(await faults(parts, validators, { fixups: FIXUP })).toEqual(expected);
});

describe("server_group", () => {
  const caller = { username: "a", groups: ["Nova", "constructor"] };

  test("says so when the mapping is reversed, and still refuses", async () => {
    const finding = await firstFinding(
      { cn: "nv-a.example.com" },
      { server_group: { group_prefixes: { nv: "Nova" } } },
      { caller },
    );
    expect(finding).toMatchObject({ code: "prefix_not_granted", message: expect.stringContaining("reverse") });
  });

  test.each([
    [{ cn: "NV-a.example.com" }, []],
    [{ cn: "nvx-a.example.com" }, ["server_group prefix_not_granted"]],
    [{ cn: "-a.example.com" }, ["server_group prefix_not_granted"]],
    [{ san: ["dns:a"] }, ["server_group missing_common_name"]],
    [{ subject: der.name(["CN", "nv-a"], ["CN", "b"]) }, ["server_group several_common_names"]],
  ])("on %j", async (parts, expected) => {
    expect(await faults(parts, { server_group: { group_prefixes: { Nova: "nv" } } }, { caller })).toEqual(expected);
  });
});

describe("subject", () => {
  const subject = { allowed: { "2.5.4.10": ["Acme"], OU: ["team-{group}"], CN: ["{user}", "svc-%-%"] } };
  const caller = { username: "al.ice", groups: ["web", "%"] };

  test.each([
    [["O", "Acme"], [], []],
    [["O", "ACME"], ["subject value_not_allowed"], ["subject value_not_allowed"]],
    [["CN", "al.ice"], [], ["subject deferred"]],
    [["CN", "svc-a-b"], [], []],
    [["OU", "team-web"], [], ["subject deferred"]],
    [["OU", "team-pay"], ["subject value_not_allowed"], ["subject deferred"]],
    [["OU", "web"], ["subject value_not_allowed"], ["subject value_not_allowed"]],
    [["1.2.3", "a"], ["subject attribute_not_allowed"], ["subject attribute_not_allowed"]],
  ])("on %j", async (pair, known, unknown) => {
    const parts = { subject: der.name(pair) };
    expect([await faults(parts, { subject }, { caller }), await faults(parts, { subject })]).toEqual([known, unknown]);
  });
});

describe("weak_keys", () => {
  const weaknesses = async (modulus) =>
    (await faults({ cn: "a", spki: der.rsaKey(modulus) }, { weak_keys: {} })).filter((fault) =>
      fault.startsWith("weak_keys"),
    );
  // Mersenne primes, far apart.
  const [p, q] = [2n ** 1279n - 1n, 2n ** 607n - 1n];

  test("finds a small factor up to 751", async () => {
    expect(await weaknesses(p * q)).toEqual([]);
    expect(await weaknesses(p * q * 751n)).toEqual(["weak_keys small_factor"]);
  });

  test("finds factors that take Fermat's method many rounds, and not those that take over 100", async () => {
    // About (q - p)² / 8p rounds.
    const takingRounds = (rounds) => {
      let other = (p + squareRoot(8n * p * rounds)) | 1n;
      while (Array.from({ length: 750 }, (_, index) => BigInt(index + 2)).some((factor) => other % factor === 0n))
        other += 2n;
      return weaknesses(p * other);
    };
    expect([await takingRounds(90n), await takingRounds(110n)]).toEqual([["weak_keys close_primes"], []]);
  });

  test("finds a square, which is the closest that two primes can be", async () => {
    expect(await weaknesses(p * p)).toEqual(["weak_keys close_primes"]);
  });

  test("finds the ROCA fingerprint", async () => {
    let primorial = 1n;
    for (let n = 2n; n < 752n; n++)
      if ([2n, 3n, 5n, 7n, 11n, 13n, 17n, 19n, 23n].every((d) => d === n || n % d !== 0n)) primorial *= n;
    const flawed = (multiple, power) => multiple * primorial + (65537n ** power % primorial);
    expect(await weaknesses(flawed(12_345n, 777n) * flawed(98_765_431n, 1234n))).toEqual(["weak_keys roca"]);
  });

  test.each([0n, 1n, 2n])("survives a modulus of %s", async (modulus) => {
    expect(await weaknesses(modulus)).not.toContain("weak_keys validator_error");
  });
});
