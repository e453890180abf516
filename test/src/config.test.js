import { describe, expect, test } from "vitest";
import { loadConfig } from "../../src/config/index.ts";
import { loadPolicies } from "../../src/index.ts";
import { join, request, utf8, utf16 } from "../support/der.js";
import { provider } from "../support/engine.js";

// The shape of an Anchor deployment's file.
const anchorStyle = () => ({
  authentication: { ops: { backend: "static", user: "ops", secret: "hunter-two" } },
  signing_ca: {
    local: {
      backend: "anchor",
      cert_path: "ca.crt",
      key_path: "ca.key",
      output_path: "certs",
      signing_hash: "sha256",
      valid_hours: 24,
    },
  },
  registration_authority: {
    default: {
      authentication: "ops",
      signing_ca: "local",
      validators: { common_name: { allowed_domains: [".Bücher.example"] } },
      fixups: { enforce_alternative_names_present: {} },
    },
  },
  audit: { target: "log" },
});
const text = JSON.stringify(anchorStyle(), null, 2);

function errorOf(source) {
  try {
    loadConfig(source);
  } catch (error) {
    expect(error.name).toBe("ConfigError");
    return error.message;
  }
  return "it loaded";
}

function withValue(path, value) {
  const config = anchorStyle();
  const keys = path
    .replace(/^ra\./, "registration_authority.default.")
    .replace(/^v\./, "registration_authority.default.validators.")
    .split(".");
  const last = keys.pop();
  keys.reduce((object, key) => object[key], config)[last] = value;
  return JSON.stringify(config);
}

test("Anchor's format loads, with notes on what is outdated", () => {
  const { warnings, file } = loadConfig(text);
  expect(warnings.map(({ path }) => path)).toEqual([
    "signing_ca.local.output_path",
    "registration_authority.default.validators.common_name",
  ]);
  expect([file.ledger, file.throttle]).toEqual([{ retention_days: 90 }, { failures: 20, window_seconds: 60 }]);
});

test.each(
  Object.entries({
    "a byte-order mark": utf8(`\ufeff${text}`),
    "UTF-16LE and CRLF": utf16(`\ufeff${text.replaceAll("\n", "\r\n")}`, true),
    "UTF-16BE with no mark": utf16(text, false),
  }),
)("a file with %s gives the same policy", async (_, source) => {
  const { report } = await loadPolicies(source)
    .get("default")
    .check(await request({ cn: "a.xn--bcher-kva.example" }), { crypto: provider });
  expect(report.verdict).toBe("pass");
});

describe("a syntax error", () => {
  test.each(
    [
      ['{\r\n  "a": 1\r\n  "b": 2\r\n}', "line 3, column 3: is not valid JSON. Look for a missing"],
      ['{\n  /* note\n */ "a": 1,,\n}', "line 3, column 12: is not valid JSON"],
      ["{\n  “a”: 1\n}", "line 2, column 3: is not valid JSON. JSON needs plain double quotes"],
      ['{"a": "C:\\CA"}', "Write a backslash twice"],
      ['{"a": [1,', "line 1, column 10: is not valid JSON. The file ends too early"],
      ['{"a": {\n"b": 1,\n"\\u0062": 2}}', "line 3, column 1: a.b is a duplicate"],
      [join(utf8('{\n"a": "'), [0xfc], utf8('"}')), "line 2, column 7: is not UTF-8 or UTF-16"],
      [" \n", "is empty"],
      ["[]", "must be an object"],
      ["[".repeat(200_000), "cannot be read"],
    ].map(([source, message]) => [message, source]),
  )("says %s", (message, source) => {
    expect(errorOf(source)).toContain(message);
  });

  test("never quotes a secret", () => {
    for (const source of [
      text.replace('"hunter-two"', "huntertwo"),
      withValue("authentication.ops.secret", ["hunter-two"]),
      withValue("authentication.ops", "hunter-two"),
    ]) {
      expect(errorOf(source)).not.toMatch(/hunter|it loaded/);
    }
  });
});

const JWT = { backend: "jwt", issuer: "i", audience: "a", jwks_url: "https://example.com/keys" };

test.each([
  ["v.whitelist_name", {}, 'validators.whitelist_name: is not a validator. Did you mean "whitelist_names"?'],
  ["v.toString", {}, "validators.toString: is not a validator"],
  ["v.constructor", {}, "cannot have a key named"],
  ["v.weak_keys", [], "weak_keys: must be an object of parameters"],
  ["v.weak_keys", null, "weak_keys: must be an object of parameters"],
  ["v.blacklist_names", { domain: [] }, 'blacklist_names.domain: is not a parameter. Did you mean "domains"?'],
  ["v.blacklist_names", { domains: "a.org" }, "domains: must be a list"],
  ["v.blacklist_names", { domains: null }, "domains: must be a list"],
  ["v.blacklist_names", { domains: ["*.a.org"] }, 'domains[0]: "*.a.org" is a pattern'],
  ["v.blacklist_names", { domains: ["10.0.0.1"] }, "Addresses belong in the list of networks"],
  ["v.blacklist_names", { domains: ["a.org "] }, "is not a domain name"],
  ["v.whitelist_names", { allow_wildcard: "false" }, "allow_wildcard: must be true or false"],
  ...[
    ["a%b%.org", "more than one %"],
    ["a..org", "empty label"],
    ["api example.org", 'holds " "'],
    ["a.**.org", "only as its whole first label"],
    ["10.0.0.%", "neither a host name nor an IP address"],
    ["10.0.0.0/33", "prefix length from 0 to 32"],
    ["10.0.0.0/", "prefix length"],
    ["10.0.0.1/8", 'Did you mean "10.0.0.0/8"?'],
    ["010.0.0.0/8", "is not an IP address"],
    ["bü%.org", "no ASCII (xn--) form"],
    ["{usr}.org", 'Did you mean "{user}"?'],
    ["{user.org", "unmatched {"],
    ["a.org:443", 'holds ":"'],
    ["https://a.org/x%20y", "percent-escape"],
    ["https://a.org/../x", "is not a URI"],
    ["spiffe://a.org/*", "The wildcard is %"],
    ["spiffe://a.org/a**", "** for whole segments"],
    ["spiffe://a.org/**/a/**", "more than one **"],
    ["urn:a:**", "The wildcard is %"],
    ["cn:", "needs the CN after it"],
    ["upn:a", "is not a UPN pattern"],
  ].map(([entry, message]) => ["v.whitelist_names", { names: ["a.org", entry] }, message]),
  ["v.key_usage", { allowed_usage: ["digitalSignatur"] }, 'Did you mean "digitalSignature"?'],
  ["v.ext_key_usage", { allowed_usage: ["serverauth"] }, 'Did you mean "serverAuth"?'],
  ["v.extensions", { allowed_extensions: ["2.5.29.017"] }, "neither an extension nor an OID"],
  ["v.public_key", { allowed_keys: { ECDSA: 256 } }, "allowed_keys.ECDSA: is not a key type"],
  ["v.standards_compliance", { label_re: "[a" }, "is not a regular expression"],
  ["v.standards_compliance", { label_re: "(a)\\1" }, "uses \\1, which is not supported"],
  ["v.standards_compliance", { label_re: "a+\\Z" }, "uses \\Z, which is not supported"],
  ["ra.validators", [], "validators: must be an object"],
  ["ra.validators", undefined, "validators: is required"],
  ["ra.validator", {}, 'default.validator: is not a known key. Did you mean "validators"?'],
  ["ra.fixups", { enforce_alternative_name_present: {} }, 'Did you mean "enforce_alternative_names_present"?'],
  ["ra.authentication", ["ops", "op"], '"op" is not defined under authentication. Did you mean "ops"?'],
  ["ra.authentication", [], "authentication: must not be empty"],
  ["ra.signing_ca", "toString", '"toString" is not defined under signing_ca'],
  ["ra.preflight", "pubic", 'Did you mean "public"?'],
  ["registration_authority", {}, "needs at least one authority"],
  ["authentication.ops.backend", "ldap", "backend: is not an authentication backend that Kedge has"],
  ["authentication.ops.secret", "", "secret: must not be empty"],
  ["authentication.ops.secret", undefined, "needs either secret or secret_hash"],
  ["authentication.ops.users", { a: { secret_hash: "md5:00" } }, 'users.a.secret_hash: must be "sha256:"'],
  ["authentication.ops", { ...JWT, audience: undefined }, "audience: is required"],
  ["authentication.ops", { ...JWT, jwks_url: "http://example.com/keys" }, "must be an https URL"],
  ["authentication.ops", { ...JWT, jwks_url: undefined, keys: [{ kty: "oct", k: "a" }] }, "kty is RSA, EC or OKP"],
  ["authentication.ops", { ...JWT, jwks_url: undefined, keys: [{ kty: "EC", d: "a" }] }, "is a private key"],
  ["signing_ca.local.backend", "vault", "is not a signing backend that Kedge has"],
  ["signing_ca.local.signing_hash", "sha1", "is not a hash that Kedge signs with"],
  ["signing_ca.local.valid_hours", 0, "above 0"],
  ["signing_ca.local.backdate_seconds", -1, "from 0 to 604800"],
  ["signing_ca.local.backdate_seconds", 604801, "from 0 to 604800"],
  ["signing_ca.local.key", "a", "needs either key_path or key"],
  ["signing_ca.local.copy_extensions", ["2.5.29.17"], "is written by the signer"],
  ["audit.target", "messaging", "audit.target: is not an audit target that Kedge has"],
  ["ledger", "false", "ledger: must be true, false or an object"],
])("%s = %j is refused", (path, value, message) => {
  expect(errorOf(withValue(path, value))).toContain(message);
});

test("every problem in the policies is listed at once", () => {
  const message = errorOf(withValue("ra.validators", { subjekt: {}, source_cidrs: { cidrs: ["a", "b"] } }));
  expect(message.split("\n").map((line) => line.split(":")[0].replace(/.*validators\./, ""))).toEqual([
    "subjekt",
    "source_cidrs.cidrs[0]",
    "source_cidrs.cidrs[1]",
  ]);
});

test("comments and trailing commas are read, but not inside text", () => {
  const commented = text.replace("{", '{ // why\n /* "plugins": ["a"], */').replace('"hunter-two"', '"a//b/*c*/",');
  expect(loadConfig(commented).file.authentication.ops.callers.users.get("ops").secret).toBe("a//b/*c*/");
});

function problemsOf(change) {
  const config = anchorStyle();
  change(config.registration_authority.default, config);
  try {
    loadConfig(config);
  } catch (error) {
    return error.problems.map(({ message }) => message);
  }
}

test.each([
  [{ validators: { allowlist_names: {} } }, 'Did you mean "whitelist_names"?'],
  [{ validators: { denylist_names: {} } }, 'Did you mean "blacklist_names"?'],
  [{ allowed_groups: ["a"] }, 'use the validator "allowed_callers"'],
  [{ validators: { public_key: { allowed_keys: { ECDSA: 256 } } } }, 'Did you mean "EC"?'],
  [{ validators: { public_key: { allowed_keys: { XSA: 256 } } } }, "Choose from"],
  [{ validators: { whitelist_names: { allow_dns_ids: true } } }, 'Did you mean "allow_dns_id"?'],
])("a hint for %j keeps the meaning", (keys, hint) => {
  expect(problemsOf((authority) => Object.assign(authority, keys))).toEqual([expect.stringContaining(hint)]);
});

test("every error is reported at once", () => {
  const problems = problemsOf((authority, config) => {
    Object.assign(authority, { signing_ca: "lcoal", one: 1, two: 2 });
    authority.validators = { nothing: {}, source_cidrs: { cidrs: ["x", "y"] } };
    config.signing_ca.local.valid_hours = -1;
  });
  expect(problems).toHaveLength(7);
});

test("a backdate_seconds that would make clients renew without pause gets a warning", () => {
  const warningsWith = (seconds) =>
    loadConfig(withValue("signing_ca.local.backdate_seconds", seconds)).warnings.filter(({ path }) =>
      path.endsWith("backdate_seconds"),
    );
  expect([3600, 86_400].map((seconds) => warningsWith(seconds).length)).toEqual([0, 1]);
});
