import { describe, expect, test } from "vitest";
import * as der from "../support/der.js";
import { ALL_SLOTS, check, faults } from "../support/engine.js";

const partsFor = (name) =>
  typeof name !== "string" ? name : name.startsWith("cn:") ? { cn: name.slice(3) } : { san: [name] };
const V6 = "20010db8000000000000000000000005";

async function statusOf(validator, parameters, name, caller) {
  const { report } = await check(partsFor(name), { [validator]: parameters }, { caller });
  return report.results.find((result) => result.validator === validator).status;
}

describe("whitelist_names", () => {
  const evaluate = (entry, name, caller, more) =>
    statusOf("whitelist_names", { names: [entry], ...ALL_SLOTS, ...more }, name, caller);

  test.each([
    ["API.Example.COM.", "dns:api.example.com", "pass"],
    ["%.Bücher.example", "dns:a.xn--bcher-kva.example", "pass"],
    ["bücher.example", "cn:bücher.example", "fail"],
    ["kedge.example", "cn:\u212aedge.example", "fail"],
    ["Build Agent", "cn:build agent", "pass"],
    ["Build Agent", "cn:Build Agent 2", "fail"],
    ["Build Agent", "dns:Build Agent", "fail"],
    ["web%.example.com", "dns:web.example.com", "pass"],
    ["a%a.example.com", "dns:a.example.com", "fail"],
    ["%.example.com", "dns:a_b.example.com", "fail"],
    ["_%.example.com", "dns:_sip.example.com", "pass"],
    ["%.example.com", "cn:evil.org/.example.com", "fail"],
    ["%.example.com", "cn:a b.example.com", "fail"],
    ["%.example.com", "dns:a.example.com..", "fail"],
    ["%.example.com", "email:a@a.example.com", "fail"],
    ["**.example.com", "dns:*.a.example.com", "fail"],
    ["**.example.com", "dns:a..example.com", "fail"],
    ["**.%-prod.example.com", "dns:a.b.eu-prod.example.com", "pass"],
    ["**", "cn:0x7f.1", "fail"],
    ["%", "cn:2130706433", "fail"],
    ["10.0.0.0/8", "dns:10.0.0.1", "fail"],
    ["10.0.0.0/8", "cn:010.0.0.1", "fail"],
    ["10.0.0.0/8", "ip:00000000000000000000ffff0a000001", "pass"],
    ["10.0.0.0/8", "cn:::ffff:10.0.0.1", "pass"],
    ["10.0.0.0/8", "cn:::10.0.0.1", "fail"],
    ["::ffff:10.0.0.0/104", "ip:10.0.0.1", "pass"],
    ["::/0", "ip:10.0.0.1", "fail"],
    ["0.0.0.0/0", `ip:${V6}`, "fail"],
    ["10.0.0.0/23", "ip:10.0.1.255", "pass"],
    ["10.0.0.0/23", "ip:10.0.2.0", "fail"],
    ["2001:DB8::5", `ip:${V6}`, "pass"],
    ["2001:db8::/32", "cn:2001:DB8::5", "pass"],
    ["%@example.com", "email:a.b+c@EXAMPLE.com", "pass"],
    ["%@example.com", "email:a@evil.org@example.com", "fail"],
    ["%@example.com", "email:a%evil.org@example.com", "fail"],
    ["%@example.com", "email:a@sub.example.com", "fail"],
    ["%@example.com", "cn:a@example.com", "fail"],
    ["ops@**.example.com", "email:ops@a.b.example.com", "pass"],
    ["ops@example.com", "email:Ops@example.com", "fail"],
    ["spiffe://example.com/ns/%", "uri:SPIFFE://EXAMPLE.com/ns/a.b", "pass"],
    ["spiffe://example.com/ns/%", "uri:spiffe://example.com/NS/a", "fail"],
    ...["", ".", "..", "%2e%2e", "a%2Fb", "a/", "a?x", "a#x", "a\\b"].map((step) => [
      "spiffe://example.com/ns/%",
      `uri:spiffe://example.com/ns/${step}`,
      "fail",
    ]),
    ...["example.com@evil.org", "evil.org@example.com", "example.com:8443", "example.com.evil.org"].map((host) => [
      "https://example.com/%",
      `uri:https://${host}/a`,
      "fail",
    ]),
    ["https://%.%.%.%/", "uri:https://10.0.0.1/", "fail"],
    ["https://[2001:db8::5]/%", "uri:https://[2001:DB8:0::5]/a", "pass"],
    ["urn:acme:%", "uri:urn:acme:a", "pass"],
    ...["a:b", "a/b", "a#b", "a?b", "a%2Fb", ""].map((rest) => ["urn:acme:%", `uri:urn:acme:${rest}`, "fail"]),
    ["urn:acme%a", "uri:urn:acme:a", "fail"],
    ["%@%.example.com", "email:a@example.com", "fail"],
    ...["a", "a/b/c"].map((path) => ["spiffe://example.com/ns/**", `uri:spiffe://example.com/ns/${path}`, "pass"]),
    ...["", "/", "/a/", "//a", "/a/../../b", "/a/b#", "/a/%2e", "x/a"].map((path) => [
      "spiffe://example.com/ns/**",
      `uri:spiffe://example.com/ns${path}`,
      "fail",
    ]),
    ["spiffe://**.example.com/**/sa/web-%", "uri:spiffe://a.b.example.com/ns/a/sa/web-1", "pass"],
    ["spiffe://example.com/**/sa/api", "uri:spiffe://example.com/sa/api", "fail"],
    ["spiffe://example.com/**/sa/api", "uri:spiffe://example.com/a/api/sa", "fail"],
    ["cn:system:node:%", "cn:system:node:a/b c", "pass"],
    ["cn:system:node:%", "cn:System:node:a", "fail"],
    ["cn:%.example.com", "dns:a.example.com", "fail"],
    ["cn:% (%)", "cn:Åke (ops)", "pass"],
    ["cn:**", "cn:a", "fail"],
    ["upn:%@example.com", "upn:al@EXAMPLE.com", "pass"],
    ["upn:%@example.com", "upn:al@example.com.", "fail"],
    ["upn:%@example.com", "email:al@example.com", "fail"],
    ["%@example.com", "upn:al@example.com", "fail"],
  ])("%s on %s: %s", async (entry, name, status) => {
    expect(await evaluate(entry, name)).toBe(status);
  });

  const token = {
    "kubernetes.io": { namespace: "pay" },
    repo: "acme/web",
    teams: ["a", "b"],
    id: 7,
    email: "al@example.com",
    object: {},
    empty: "",
  };
  const alice = { username: "Alice", groups: ["web", "pay", "*", "x.y"], claims: token };

  test.each([
    ["{user}.example.com", "dns:alice.example.com", "pass", "deferred"],
    ["{user}.example.com", "dns:alice.example.org", "fail", "fail"],
    ["{user}.example.com", "dns:a.alice.example.com", "fail", "fail"],
    ["{user}-%.example.com", "dns:alice-1.example.com", "pass", "deferred"],
    ["{user}-%.example.com", "dns:alice1.example.com", "fail", "fail"],
    ["{group}.example.com", "dns:*.example.com", "fail", "fail"],
    ["{group}.example.com", "dns:x.y.example.com", "fail", "fail"],
    ["{group}.{group}.example.com", "dns:web.web.example.com", "pass", "deferred"],
    ["{group}.{group}.example.com", "dns:web.pay.example.com", "fail", "deferred"],
    ["%.{claims.kubernetes.io.namespace}.svc", "dns:db.pay.svc", "pass", "deferred"],
    ["{claims.teams}-{claims.id}.example.com", "dns:b-7.example.com", "pass", "deferred"],
    ...["missing", "object", "empty", "constructor"].map((claim) => [
      `a{claims.${claim}}%.example.com`,
      "dns:a.example.com",
      "fail",
      "deferred",
    ]),
    ["spiffe://example.com/{claims.repo}", "uri:spiffe://example.com/acme/web", "fail", "fail"],
    ["spiffe://example.com/{user}", "uri:spiffe://example.com/alice", "fail", "deferred"],
    ["{claims.email}", "email:al@example.com", "pass", "deferred"],
    ["{claims.email}", "cn:al@example.com", "pass", "deferred"],
    ["{claims.email}", "dns:example.com", "fail", "deferred"],
    ["{group}", "dns:x.y", "pass", "deferred"],
    ["{user}", "ip:10.0.0.1", "fail", "fail"],
    ["{user}", "cn:Alice", "pass", "deferred"],
    ["{user}", "cn:alice", "fail", "deferred"],
    ["{user}", "dns:alice", "pass", "deferred"],
    ["{claims.email}", "upn:al@example.com", "fail", "fail"],
    ["upn:{claims.email}", "upn:al@example.com", "pass", "deferred"],
    ["upn:{user}@example.com", "upn:Alice@example.com", "pass", "deferred"],
    ["cn:system:node:{user}", "cn:system:node:Alice", "pass", "deferred"],
    ["cn:system:node:{user}", "cn:system:node:alice", "fail", "deferred"],
    ["cn:{group}", "cn:*", "fail", "fail"],
    ["spiffe://{user}.example.com/{user}", "uri:spiffe://alice.example.com/Alice", "pass", "deferred"],
    ["spiffe://example.com/{group}/**/{group}", "uri:spiffe://example.com/web/a/web", "pass", "deferred"],
    ["spiffe://example.com/{group}/**/{group}", "uri:spiffe://example.com/web/a/pay", "fail", "deferred"],
  ])("%s on %s: %s, and with no caller %s", async (entry, name, known, unknown) => {
    expect([await evaluate(entry, name, alice), await evaluate(entry, name)]).toEqual([known, unknown]);
  });

  test.each([
    ["spiffe://example.com/user/{user}", "admin#", "uri:spiffe://example.com/user/admin#", "fail"],
    ["spiffe://example.com/user/{user}", "a?b", "uri:spiffe://example.com/user/a?b", "fail"],
    ["spiffe://example.com/user/{user}", "%61dmin", "uri:spiffe://example.com/user/%61dmin", "fail"],
    ["{user}", "spiffe://example.com/admin#", "uri:spiffe://example.com/admin#", "fail"],
    ["{user}@example.com", "evil.org!a", "email:evil.org!a@example.com", "fail"],
    ["{user}.example.com", "_acme", "dns:_acme.example.com", "fail"],
    ["{user}.example.com", "%", "dns:a.example.com", "fail"],
    ["cn:{user}", "%", "cn:a", "fail"],
    ["cn:{user}", "a%", "cn:a%", "fail"],
    ["{user}", "a%", "cn:a%", "fail"],
    ...["john.smith.2", "110169484474386276334", "repo:acme/web:ref:refs/tags/v1.2"].map((sub) => [
      "{user}",
      sub,
      `cn:${sub}`,
      "pass",
    ]),
    ...["2130706433", "0x7f.1", "10.0.0.1", "10.0.0.1.", "::1"].map((address) => [
      "{user}",
      address,
      `cn:${address}`,
      "fail",
    ]),
  ])("%s for the user %s on %s: %s", async (entry, username, name, status) => {
    expect(await evaluate(entry, name, { username, groups: [] })).toBe(status);
  });

  test.each([
    ["1.3.6.1.5.5.7.3.4", "ceo", "fail"],
    ["2.5.29.37.0", "ceo", "fail"],
    ["1.3.6.1.5.5.7.3.4", "Alice", "pass"],
    ["1.3.6.1.5.5.7.3.2", "ceo", "pass"],
  ])("with the usage %s, the subject's emailAddress %s@: %s", async (usage, mailbox, status) => {
    const parts = {
      subject: der.name(["emailAddress", `${mailbox}@example.com`]),
      extensions: [der.extKeyUsages(usage)],
    };
    expect(await evaluate("{user}@example.com", parts, alice)).toBe(status);
  });

  test("a UPN needs allow_upn_id, and to be a UTF8String", async () => {
    expect(await evaluate("upn:%@example.com", "upn:a@example.com", alice, { allow_upn_id: false })).toBe("fail");
    const name = der.tlv(
      0xa0,
      der.oid("1.3.6.1.4.1.311.20.2.3"),
      der.tlv(0xa0, der.tlv(0x16, der.utf8("a@example.com"))),
    );
    expect(await evaluate("upn:%@example.com", { san: [name] }, alice)).toBe("fail");
  });

  test.each([
    [["%.{group}.example.com", "{claims.none}.example.com"], "matches %.web.example.com or %.pay.example.com"],
    [
      ["{claims.teams}{group}{claims.id}.org", "a.org", "b.org"],
      "matches aweb7.org, apay7.org, bweb7.org, bpay7.org, a.org or others",
    ],
    [
      ["*.b.example.org"],
      "lists *.b.example.org, which is that wildcard name alone. For the hosts under it, the operator must list %.b.example.org",
    ],
    [["*.example.org"], "must list **.example.org"],
  ])("under %j the fix is for this caller", async (names, fix) => {
    const { report } = await check(
      { san: ["dns:a.b.example.org"] },
      { whitelist_names: { names, ...ALL_SLOTS } },
      { caller: alice },
    );
    expect(report.results.find(({ status }) => status === "fail").findings[0].fix).toContain(fix);
  });

  test("a claim that was not kept is deferred, and one that was absent is refused", async () => {
    const caller = { username: "a", groups: [], claims: { absent: null }, claimsIncomplete: true };
    expect(await evaluate("{claims.other}.example.com", "dns:a.example.com", caller)).toBe("deferred");
    expect(await evaluate("{claims.absent}.example.com", "dns:a.example.com", caller)).toBe("fail");
  });

  test("every bad name is reported, in its place, with what would do", async () => {
    const parts = { cn: "db.other.org", san: ["dns:a.example.com", "dns:db.other.org", "ip:10.0.0.1"] };
    const { report } = await check(parts, {
      whitelist_names: { names: ["%.example.com"], allow_cn_id: true, allow_dns_id: true },
    });
    const refusal = {
      code: "name_not_allowed",
      value: "db.other.org",
      message: "db.other.org matches no allowed name",
      fix: "Remove it, or use a name that matches %.example.com",
    };
    expect(report.results.find(({ status }) => status === "fail").findings).toEqual([
      { ...refusal, field: "subject.CN" },
      { ...refusal, field: "san[1]" },
      {
        code: "name_type_not_allowed",
        field: "san[2]",
        value: "10.0.0.1",
        message: "10.0.0.1 is an IP address, which this policy does not allow",
        fix: "Remove it",
      },
    ]);
  });

  test("a message shows control and bidirectional characters escaped", async () => {
    const { report } = await check({ cn: "a\u202e\x1b[2J" }, { whitelist_names: { allow_cn_id: true } });
    expect(report.results.find(({ validator }) => validator === "whitelist_names").findings[0].message).toBe(
      "a\\u{202e}\\u{1b}[2J matches no allowed name",
    );
  });
});

describe("blacklist_names", () => {
  const DENIED = {
    domains: ["vault.example.com", ".internal.example.com", "Bücher.example"],
    networks: ["10.0.0.0/8", "2001:db8::/32"],
  };

  test.each([
    ...[
      "a.vault.example.com",
      "v*.example.com",
      "*.*.example.com",
      "vault.*.com",
      "*.internal.example.com",
      "xn--bcher-kva.example",
      "10.0.0.1",
    ].map((name) => `dns:${name}`),
    ...[
      "vault.example.com ",
      "Vault (vault.example.com)",
      "ｖault。example.com",
      "va\u00adult.example.com",
      "BÜCHER.example",
      "0xa.0.0.1",
      "167772161",
      "010.0.0.1",
      "2001:db8::1",
      "10.0.0.1:443",
    ].map((name) => `cn:${name}`),
    ...[
      "https://a:b@VAULT.example.com:443/",
      "https://vault.example.com\\@a.org/",
      "https://%76ault.example.com/",
      "https:vault.example.com",
      "sip:a@vault.example.com",
      "https://[2001:db8::1]/",
      "https://[::ffff:10.0.0.1]/",
    ].map((name) => `uri:${name}`),
    "email:a@[10.0.0.1]",
    "email:a@[IPv6:2001:db8::1]",
    "upn:a@vault.example.com",
    `ip:${V6}`,
    { san: [der.tlv(0xa4, der.name(["CN", "vault.example.com"]))] },
    { san: [der.tlv(0x88, [0x2a, 3])] },
    { san: [der.tlv(0xa0, der.oid("1.3.6.1.5.2.2"), der.tlv(0xa0, der.seq()))] },
    { subject: der.name(["emailAddress", "a@vault.example.com"]) },
  ])("refuses %j", async (name) => {
    expect(await statusOf("blacklist_names", DENIED, name)).toBe("fail");
  });

  test.each([
    "dns:notvault.example.com",
    "dns:vault.example.com.au",
    "dns:internal.example.com",
    "dns:w*.example.com",
    "dns:*.com",
    "cn:Build Agent 7",
    "email:vault.example.com@a.org",
    "uri:https://a.org/vault.example.com",
    "upn:a@example.com",
    "ip:11.0.0.1",
  ])("passes %s", async (name) => {
    expect(await statusOf("blacklist_names", DENIED, name)).toBe("pass");
  });
});

test.each([
  ["cn:Build Agent 7", "pass"],
  ["uri:https://example.com:8443/", "pass"],
  ["cn:::1", "pass"],
  ["uri:https://[::1]/", "pass"],
  ["uri:https://[::1]:8443/", "pass"],
  ["email:a@[IPv6:::1]", "pass"],
  ["uri:https://[::1]@2130706433/", "fail"],
  [`ip:${V6}`, "pass"],
  ["uri:https://a@2130706433:8443/", "fail"],
  ["dns:127.1", "fail"],
])("a blacklist of every IPv4 address on %s: %s", async (name, status) => {
  expect(await statusOf("blacklist_names", { networks: ["0.0.0.0/0"] }, name)).toBe(status);
});

describe("standards_compliance", () => {
  test.each([
    ["dns:-a.example.com", "bad_label"],
    ["dns:a-.example.com", "bad_label"],
    ["dns:a b.example.com", "bad_label"],
    ["dns:a*.example.com", "misplaced_wildcard"],
    ["dns:*", "misplaced_wildcard"],
    ["dns:10.0.0.1", "numeric_host_name"],
    ["cn:a_b.example.com", "bad_label"],
    [`cn:${"a ".repeat(33)}`, "bad_common_name_length"],
    ["cn:10.0.0.999", "numeric_host_name"],
    ["cn:0x7f.1", "numeric_host_name"],
    ...["xn--", "xn--a", "xn--abc-", "xn--0", "xn--wca", "xn--a-ccb", "xn--ls8h"].map((label) => [
      `dns:${label}.example.com`,
      "bad_a_label",
    ]),
    ["email:a@xn--a.example", "bad_a_label"],
    ...[
      ["C", "Germany"],
      ["C", "D1"],
      ["O", ""],
      ["OU", "a".repeat(65)],
      ["2.5.4.7", "a".repeat(129)],
      ["2.5.4.5", "a_b"],
      ["emailAddress", "å@b"],
    ].map((pair) => [{ subject: der.name(pair), san: ["dns:a"] }, "bad_attribute"]),
    ["email:example.com", "bad_email"],
    ["email:a..b@example.com", "bad_email"],
    ["email:a@*.example.com", "misplaced_wildcard"],
    ["uri:/relative", "bad_uri"],
    ["uri:https:///path", "bad_uri"],
    ["uri:https://example.com/a b", "bad_uri"],
    ["uri:https://example.com/%zz", "bad_uri"],
    [{ cn: "a", san: [] }, "empty_extension"],
    [{ cn: "a", extensions: [der.keyUsage()] }, "empty_extension"],
    [{ cn: "a", extensions: [der.extKeyUsages()] }, "empty_extension"],
    [{ cn: "a", extensions: [der.extension("2.5.29.19", der.seq(der.hex("0101ff")))] }, "ca_not_critical"],
  ])("refuses %j as %s, citing an RFC", async (name, code) => {
    const { report } = await check(partsFor(name), { standards_compliance: {} });
    const { findings } = report.results.find(({ validator }) => validator === "standards_compliance");
    expect(findings).toMatchObject([{ code, message: expect.stringMatching(/RFC \d+ (section|appendix)/) }]);
  });

  test.each([
    "cn:Build Agent",
    "cn:10.0.0.1",
    "cn:localhost",
    "cn:john.smith.2",
    "dns:XN--bcher-kva.xn--fiqs8s",
    "dns:xn--strae-oqa.example",
    "uri:spiffe://example.com/ns/A_b.c-d",
    { subject: der.name(["C", "DE"], ["O", "😀".repeat(64)]) },
    `dns:${"a".repeat(63)}.example.com.`,
    "email:a+b@example.com",
    "uri:urn:uuid:1",
    "uri:https://[::1]:8/?a#b",
  ])("passes %s", async (name) => {
    expect(await faults(partsFor(name), { standards_compliance: {} })).toEqual([]);
  });

  test.each([
    ...[
      "SPIFFE://example.com/a",
      "spiffe://Example.com/a",
      "spiffe://example.com:1/a",
      "spiffe://a@example.com/a",
      "spiffe://example.com",
      "spiffe://example.com/a/",
      "spiffe://example.com/../a",
      "spiffe://example.com/a?b",
      "spiffe://example.com/a:b",
      "spiffe://example.com/%61",
      `spiffe://example.com/${"a".repeat(2048)}`,
    ].map((id) => [[id], "bad_spiffe_id"]),
    [["https://example.com/", "spiffe://example.com/a"], "several_uris"],
  ])("refuses SPIFFE's case %#", async (uris, code) => {
    expect(await faults({ san: uris.map((uri) => `uri:${uri}`) }, { standards_compliance: {} })).toEqual([
      `standards_compliance ${code}`,
    ]);
  });

  test.each([
    ["[a-z]+", "a1.example", "fail"],
    ["a|example", "ab.example", "fail"],
    ["[A-Z_]+", "_sip.example", "pass"],
    ["^(?!-)[a-z-]{1,7}(?<!-)$", "a-b.example", "pass"],
    ["^(?!-)[a-z-]{1,7}(?<!-)$", "ab-.example", "fail"],
    // A backtracking matcher would not finish this one.
    ["(([a-z]+)+|a*)*", `${"a".repeat(62)}0.example`, "fail"],
  ])("label_re %s on %s: %s", async (label_re, name, status) => {
    expect(await statusOf("standards_compliance", { label_re }, `dns:${name}`)).toBe(status);
  });
});

test("a user name that cannot fill a placeholder of the subject is explained", async () => {
  const { report } = await check(
    { cn: "x" },
    { subject: { allowed: { CN: ["team-{user}"], OU: ["{user}"] }, required: ["OU"] } },
    { caller: { username: "jo*", groups: [] } },
  );
  expect(report.results.find(({ validator }) => validator === "subject").findings.map(({ fix }) => fix)).toEqual([
    expect.stringContaining('. {user} gives the user jo* no name, because {user} cannot hold "*" there'),
    'Remove CN=x. team-{user} gives the user jo* no name, because {user} cannot hold "*" there',
  ]);
});

test("a user name that cannot fill a placeholder is explained", async () => {
  const { report } = await check(
    { san: ["dns:jo.doe.example.com"] },
    { whitelist_names: { names: ["{user}.example.com"], ...ALL_SLOTS } },
    { caller: { username: "jo.doe", groups: [] } },
  );
  expect(report.results.find(({ status }) => status === "fail").findings[0].fix).toBe(
    'Remove it. {user}.example.com gives the user jo.doe no name, because {user} cannot hold "." there',
  );
});
