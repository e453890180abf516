import { readFileSync } from "node:fs";
import { request } from "node:http";
import { describe, expect, test } from "vitest";
import { folderWithCa, served } from "../support/fixture.js";
import { allowing, basic, configWith, IS_ON_NODE, launch, SECRET } from "../support/kedge.js";
import { findProgram } from "../support/system.js";

const scratch = folderWithCa();
const csr = scratch.request("a", { san: "DNS:api.example.com" });
const refused = scratch.request("refused", { subject: "/CN=\u202e<b>.example.org" });
scratch.openssl("req", "-in", "a.csr", "-outform", "DER", "-out", "a.der");
scratch.write("a.utf16", Buffer.from(`\ufeff${csr}`, "utf16le"));
scratch.write("a.json", { user: "ops", secret: SECRET, csr });
const validators = {
  ...allowing("%.example.com").validators,
  source_cidrs: { cidrs: ["127.0.0.0/8", "192.0.2.0/24"] },
};
const server = await served(
  scratch,
  configWith({ default: { validators, admin_groups: ["admins"] }, open: { validators, preflight: "public" } }),
);

describe.runIf(findProgram("curl"))("curl gets a certificate with", () => {
  const multipart = ["-F", "user=ops", "-F", `secret=${SECRET}`];
  const form = ["-d", "user=ops", "-d", `secret=${SECRET}`, "--data-urlencode"];
  const user = ["-u", `ops:${SECRET}`];

  test.each(
    Object.entries({
      "Anchor's documented call": [...multipart, "-F", "encoding=pem", "-F", "csr=<a.csr"],
      "a file upload": [...multipart, "-F", "csr=@a.der"],
      "DER as a text field": [...multipart, "-F", "csr=<a.der"],
      "UTF-16 as a text field": [...multipart, "-F", "csr=<a.utf16"],
      "a form": [...form, "csr@a.csr"],
      "DER in a form": [...form, "csr@a.der"],
      "UTF-16 in a form": [...form, "csr@a.utf16"],
      JSON: ["--json", "@a.json"],
      "a raw body": [...user, "-H", "Content-Type: application/pkcs10", "--data-binary", "@a.der"],
      "a raw body that it labels a form": [...user, "-d", "@a.csr"],
      "a chunked body": [...user, "-H", "Transfer-Encoding: chunked", "-F", "csr=<a.csr"],
    }),
  )("%s", async (_, words) => {
    const { stdout } = await launch("curl", ["-sS", `${server.url}/v1/sign/default`, ...words], { cwd: scratch.folder })
      .finished;
    expect(scratch.verify(stdout)).toContain("OK");
  });
});

test("a refusal is readable text, or JSON on request, and check gives the same report", async () => {
  const text = await server.sign(refused, { headers: { Accept: "*/*" } });
  expect([text.status, text.headers.get("Content-Type"), text.headers.get("X-Content-Type-Options")]).toEqual([
    400,
    "text/plain; charset=utf-8",
    "nosniff",
  ]);
  expect(text.text).toContain("subject.CN: \\u{202e}<b>.example.org matches no allowed name [name_not_allowed]");
  const [json, checked] = [await server.sign(refused), await server.check(refused)];
  expect([json.status, checked.status, json.json.verdict]).toEqual([400, 200, "fail"]);
  expect(checked.json).toEqual(json.json);
});

test("check signs nothing", async () => {
  const before = (await server.certs()).json.entries.length;
  expect((await server.check(csr)).json.verdict).toBe("pass");
  expect((await server.certs()).json.entries.length).toBe(before);
});

test.each(
  [
    ["multipart/form-data", "x", "no boundary"],
    ["multipart/form-data; boundary=b", "--b\r\nContent-Disposition: form-data; name=csr\r\n\r\nabc", "cut off"],
    ["application/x-www-form-urlencoded", "csr=a&csr=b", '"csr" is a duplicate'],
    ["application/x-www-form-urlencoded", "csr=a&encoding=base32", '"encoding" must be pem or der'],
    ["application/x-www-form-urlencoded", `csr=a${"&x".repeat(100_000)}`, "more than 32 fields"],
    ["application/x-www-form-urlencoded", `user=ops&secret=${SECRET}`, "The CSR is empty"],
    ["application/x-www-form-urlencoded", "csr=%ff%zz%", "not a CSR"],
    ["application/json", '{"csr": "a",}', "line 1, column 13"],
    ["application/json", '{"csr": "a", "csr": "b"}', "is a duplicate"],
    ["application/json", '{"csr": 1}', '"csr" must be a string'],
    ["application/json", '{"csr": "a", "\\u0063sr": "b"}', '"csr" is a duplicate key'],
    ["application/json", `{"${"é".repeat(60_000)}": 1, "${"é".repeat(60_000)}": 1}`, '…" is a duplicate key'],
    ["application/json", `[${"0,".repeat(130_000)}0]`, "over the limit of 1024 characters"],
    ["application/json", `{"csr": "${"a".repeat(200_000)}`, "it is not valid JSON"],
    ["application/json", "null", "must be an object"],
    ["application/json", "[".repeat(200_000), "cannot be read"],
  ].map(([type, body, message]) => [type, message, body]),
)("a bad %s body is a report that says %s", async (type, message, body) => {
  const { status, json } = await server.sign(body, { headers: { "Content-Type": type } });
  expect([status, json.results[0].validator]).toEqual([400, "parse"]);
  expect(json.results[0].findings[0].message).toContain(message);
  expect(JSON.stringify(json).length).toBeLessThan(1000);
});

describe("a body over 256 KiB gets 413", () => {
  test("and one of just that size does not", async () => {
    expect((await server.sign(csr.padEnd(262_144))).status).toBe(200);
    expect((await server.sign(csr.padEnd(262_145))).json.error.code).toBe("body_too_large");
  });

  test.each([
    ["declared", { "Content-Length": "1000000" }, 10],
    ["chunked", {}, 300_000],
  ])("before a %s one has ended", async (_, headers, length) => {
    const upload = request(`${server.url}/v1/sign/default`, { method: "POST", headers: { ...basic(), ...headers } });
    upload.write("A".repeat(length));
    const response = await new Promise((resolve, reject) => upload.on("response", resolve).on("error", reject));
    upload.destroy();
    expect(response.statusCode).toBe(413);
  });
});

test("the source address is CF-Connecting-IP in a Worker, the socket's under serve, and never X-Forwarded-For", async () => {
  const statusFrom = async (headers) => (await server.sign(csr, { headers })).status;
  expect(await statusFrom({ "CF-Connecting-IP": "192.0.2.1" })).toBe(200);
  expect(await statusFrom({ "CF-Connecting-IP": "203.0.113.1", "X-Forwarded-For": "192.0.2.1" })).toBe(
    IS_ON_NODE ? 200 : 400,
  );
  expect(await statusFrom({ "X-Forwarded-For": "203.0.113.1" })).toBe(200);
});

test.each([
  ["GET", "/healthz", 200, "ok\n"],
  ["HEAD", "/healthz", 200, ""],
  ["GET", "/robots.txt", 200, "User-agent: *\nDisallow: /\n"],
  ["GET", "/v1/ca/default", 200, readFileSync(scratch.path("ca.crt"), "utf8")],
  ["GET", "/v1/sign/default", 405, "This route takes POST\n"],
  ["POST", "/v1/sign/constructor", 404, 'There is no registration authority named "constructor"\n'],
  ["POST", "/v1/sign/%1b%ff", 404, expect.stringContaining("no registration authority")],
  ["GET", "/assets/constructor.js", 404, "There is no such file\n"],
  ["GET", "/v2", 404, expect.stringContaining("no such route")],
])("%s %s answers %i", async (method, path, status, text) => {
  const reply = await server.call(path, { method });
  expect(reply).toMatchObject({ status, text });
  expect(reply.headers.get("X-Request-Id")).toMatch(/^[0-9a-f-]{36}$/);
});

test("a policy takes credentials unless it is public, and keeps server-only parameters back", async () => {
  expect((await server.call("/v1/policy/default")).status).toBe(401);
  const [open, closed] = [
    await server.call("/v1/policy/open"),
    await server.call("/v1/policy/default", { headers: basic() }),
  ];
  expect(closed.json).toEqual(open.json);
  expect(open.json.validators).toContainEqual({ name: "source_cidrs", server_only: true });
  expect(open.json.validators).toContainEqual({ name: "whitelist_names", parameters: validators.whitelist_names });
  expect(open.text).not.toContain("192.0.2");
  expect((await server.call("/v1/policy")).json.authorities).toEqual([
    { name: "default", preflight: "authenticated", credentials: ["secret"] },
    { name: "open", preflight: "public", credentials: ["secret"] },
  ]);
});
