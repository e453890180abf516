// V8 compiles a function when it is first called, which is most of what a first request costs. Start-up has a budget
// of a second and a request on the free plan has 10 ms, so start-up puts one request through the code that validates.

import { newHono } from "../server/app/index.ts";
import { parseSubmission } from "../server/http/index.ts";
import { compilePolicy } from "../src/policy/index.ts";
import type { Report } from "../src/validator-api/index.ts";

// The private key of this CSR was thrown away.
const REQUEST = `-----BEGIN CERTIFICATE REQUEST-----
MIIBLDCB0wIBADAeMRwwGgYDVQQDDBN3YXJtLXVwLmV4YW1wbGUuY29tMFkwEwYH
KoZIzj0CAQYIKoZIzj0DAQcDQgAE05Bla1t+hLpXChl8R97diQ0ZBwzWJANycHgS
3aeKLmSFcxWeyT6feslsCEO9/LkfNg8hQpqZfEZLzLktLLlmL6BTMFEGCSqGSIb3
DQEJDjFEMEIwHgYDVR0RBBcwFYITd2FybS11cC5leGFtcGxlLmNvbTALBgNVHQ8E
BAMCB4AwEwYDVR0lBAwwCgYIKwYBBQUHAwEwCgYIKoZIzj0EAwIDSAAwRQIgeDd1
znn9pR2jTIWbIYfXMCdX4hVO4B2g8ANMPjLa1T4CIQCIPxi+GZivTmVS0V88rwVy
GzFxyEiNJk2+dMnxvyIyrg==
-----END CERTIFICATE REQUEST-----`;

const POLICY = {
  validators: {
    standards_compliance: {},
    whitelist_names: { names: ["%.example.com"], allow_cn_id: true, allow_dns_id: true },
    blacklist_names: { domains: ["example.org"] },
    subject: { allowed: { CN: ["%"] } },
    key_usage: { allowed_usage: ["digitalSignature"] },
    ext_key_usage: { allowed_usage: ["serverAuth"] },
    source_cidrs: { cidrs: ["127.0.0.0/8"] },
  },
  fixups: { enforce_alternative_names_present: {} },
};

/** The warm-up uses a spare app and nothing of the operator's: no custom validator runs, and there is no CA to sign with. */
export async function warmUp(): Promise<Report> {
  const spare = newHono();
  spare.all("/v1/sign/:name", async ({ req }) => new Response(null, { headers: { name: req.param("name") } }));
  await spare.request("/v1/sign/none");
  const encoder = new TextEncoder();
  parseSubmission(
    encoder.encode('--b\r\nContent-Disposition: form-data; name="csr"\r\n\r\n\r\n--b--'),
    "multipart/form-data; boundary=b",
  );
  const { csr } = parseSubmission(
    encoder.encode(`csr=${encodeURIComponent(REQUEST)}`),
    "application/x-www-form-urlencoded",
  );
  const issuer = { subject: "CN=None", not_after: "", may_issue_ca: false };
  const connection = { ip: "127.0.0.1", headers: new Headers() };
  return (await compilePolicy(POLICY).check(csr, { connection, issuer })).report;
}
