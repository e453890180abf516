// Policies and CSRs that make each other's cost grow, at a share of their full size, for the tests and the benchmark.
import * as der from "./der.js";

const many = (count, make) => Array.from({ length: Math.round(count) }, (_, index) => make(index));
const whitelist = (names) => ({ whitelist_names: { names, allow_cn_id: true, allow_dns_id: true } });
const member = (count) => ({ username: "a", groups: many(count, (index) => `g${index}`) });
const hosts = (count, make) => der.request({ san: many(count, (index) => `dns:${make(index)}`) });
const deny = (count, make) => ({ blacklist_names: { domains: many(count, make), networks: ["10.0.0.0/8"] } });
const runs = (count) => many(count, (index) => "a".repeat(index + 1));

export const COSTLY = {
  "a CN of 60 KB of combining marks": async (share) => ({
    csr: await der.request({ cn: `a${"\u0301\u0316".repeat(15_000 * share)}` }),
    validators: deny(1, () => "example.org"),
    expected: ["blacklist_names over_limit"],
  }),
  "a CN of 60 KB of labels": async (share) => ({
    csr: await der.request({ cn: "a.b c ".repeat(10_000 * share) }),
    validators: deny(1, () => "example.org"),
    expected: [],
  }),
  "a CN of 60 KB of addresses": async (share) => ({
    csr: await der.request({ cn: many(7000 * share, (index) => `::${index} `).join("") }),
    validators: deny(1, () => "example.org"),
    expected: ["blacklist_names over_limit"],
  }),
  "1,000 wildcards over 10,000 denied names": async (share) => ({
    csr: await hosts(1000 * share, () => "*.example.com"),
    validators: deny(10_000 * share, (index) => `h${index}.example.com`),
    expected: ["blacklist_names name_denied"],
  }),
  "1,000 wildcards beside 10,000 denied names": async (share) => ({
    csr: await hosts(1000 * share, (index) => `x${index}*.example.com`),
    validators: deny(10_000 * share, (index) => `h${index}.example.com`),
    expected: ["blacklist_names over_limit"],
  }),
  "10,000 {group} entries and 500 groups": async (share) => ({
    csr: await hosts(100 * share, (index) => `g${index}-${index}-a.example.com`),
    validators: whitelist(many(10_000 * share, (index) => `{group}-${index}-%.example.com`)),
    caller: member(500 * share),
    expected: [],
  }),
  "10,000 {group} entries and 500 groups, refusing": async (share) => ({
    csr: await hosts(1000 * share, (index) => `g${index}.example.com`),
    validators: whitelist(many(10_000 * share, (index) => `{group}-${index}-%.example.com`)),
    caller: member(500 * share),
    expected: ["whitelist_names name_not_allowed"],
  }),
  "10,000 {group} subject values and 500 groups": async (share) => ({
    csr: await der.request({ subject: der.name(...many(100 * share, (index) => ["OU", `g${index}-${index}`])) }),
    validators: { subject: { allowed: { OU: many(10_000 * share, (index) => `{group}-${index}`) } } },
    caller: member(500 * share),
    expected: [],
  }),
  "three placeholders of 60 values": async (share) => ({
    csr: await hosts(1, () => `${"a".repeat(63 * share)}.example.com`),
    validators: whitelist(["{group}{claims.a}{claims.b}.example.com"]),
    caller: { username: "a", groups: runs(60 * share), claims: { a: runs(60 * share), b: runs(60 * share) } },
    expected: [],
  }),
  "three repeated placeholders of 60 values": async (share) => ({
    csr: await der.request({ cn: "a".repeat(400 * share) }),
    validators: whitelist(["cn:{group}{claims.a}{claims.b}-{group}{claims.a}{claims.b}"]),
    caller: { username: "a", groups: runs(60 * share), claims: { a: runs(60 * share), b: runs(60 * share) } },
    expected: ["whitelist_names over_limit"],
  }),
  "a 60 KB subject value under %a%a%b": async (share) => ({
    csr: await der.request({ subject: der.name(["O", "a".repeat(60_000 * share)]) }),
    validators: { subject: { allowed: { O: ["%a%a%b"] } } },
    expected: ["subject over_limit"],
  }),
  "label_re with nested repeats on 1,000 names": async (share) => ({
    csr: await hosts(1000 * share, (index) => `${"a".repeat(45)}${index}.example.com`),
    validators: { standards_compliance: { label_re: "(([a-z0-9]+)+|a*)*" } },
    expected: [],
  }),
  "label_re with nested counts on 1,000 names": async (share) => ({
    csr: await hosts(1000 * share, (index) => `${"a".repeat(45)}${index}.example.com`),
    validators: { standards_compliance: { label_re: "((.{0,9}){9}){9}" } },
    expected: ["standards_compliance over_limit"],
  }),
  "a 60 KB OID in an envelope": async (share) => ({
    csr: der.seq(der.oid("1.2.840.113549.1.7.2"), der.tlv(6, Array(60_000 * share).fill(0xff), [1])),
    validators: {},
    expected: ["parse over_limit"],
  }),
  "20,000 extended key usages": async (share) => ({
    csr: await der.request({
      cn: "a",
      extensions: [der.extension("2.5.29.37", der.seq(der.hex("06012a".repeat(20_000 * share))))],
    }),
    validators: { ext_key_usage: { allowed_usage: ["serverAuth"] } },
    expected: ["parse over_limit"],
  }),
};
