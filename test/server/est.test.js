import { describe, expect, test } from "vitest";
import * as der from "../support/der.js";
import { folderWithCa, served } from "../support/fixture.js";
import { allowing, basic, configWith } from "../support/kedge.js";

const scratch = folderWithCa();
scratch.ca("online", { parent: "ca" });
scratch.write("chain.crt", scratch.read("online.crt") + scratch.read("ca.crt"));
const devices = { ...allowing("%.example.com"), est: {}, admin_groups: ["admins"] };
const server = await served(
  scratch,
  configWith(
    { default: allowing("%.example.com"), devices },
    { signing_ca: { local: { cert_path: "chain.crt", key_path: "online.key" } } },
  ),
);
const csr = await der.request({ cn: "router.example.com" });
const enrol = (path, body, headers = basic()) =>
  server.call(path, { method: "POST", body, headers: { "Content-Type": "application/pkcs10", ...headers } });
const certificatesIn = ({ text }) =>
  scratch.run("sh", ["-c", "openssl base64 -d | openssl pkcs7 -inform der -print_certs"], text);

describe.each(["/.well-known/est", "/.well-known/est/devices", "/devices/.well-known/est"])("under %s", (base) => {
  test("cacerts has the chain with its root, and csrattrs asks for nothing", async () => {
    const reply = await server.call(`${base}/cacerts`);
    expect([reply.headers.get("Content-Type"), certificatesIn(reply).match(/^subject=.*/gm)]).toEqual([
      "application/pkcs7-mime; smime-type=certs-only",
      [expect.stringContaining("online"), expect.stringContaining("CN = ca")],
    ]);
    expect((await server.call(`${base}/csrattrs`)).status).toBe(204);
  });

  test.each([
    ["simpleenroll", der.base64(csr)],
    ["simplereenroll", der.base64(csr).replace(/.{76}/g, "$&\r\n")],
  ])("%s signs, on the record", async (operation, body) => {
    const pem = certificatesIn(await enrol(`${base}/${operation}`, body));
    expect(scratch.verify(pem + scratch.read("online.crt"))).toContain("OK");
    expect((await server.certs("limit=1", "devices")).json.entries).toMatchObject([{ caller: "ops", protocol: "est" }]);
  });
});

test("it takes credentials, keeps to the policy, and is off unless it is turned on", async () => {
  const anonymous = await enrol("/.well-known/est/simpleenroll", der.base64(csr), {});
  expect([anonymous.status, anonymous.headers.get("WWW-Authenticate")]).toEqual([
    401,
    expect.stringMatching(/^Basic realm=/),
  ]);
  expect(
    await enrol("/.well-known/est/simpleenroll", der.base64(await der.request({ cn: "a.example.org" }))),
  ).toMatchObject({ status: 400, text: expect.stringContaining("matches no allowed name") });
  const statuses = [];
  for (const path of ["default/simpleenroll", "nobody/simpleenroll", "serverkeygen", "constructor", "cacerts"])
    statuses.push((await enrol(`/.well-known/est/${path}`, der.base64(csr))).status);
  expect(statuses).toEqual([404, 404, 404, 404, 405]);
});
