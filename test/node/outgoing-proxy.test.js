// `kedge serve` reaches a key set and KMS through HTTPS_PROXY.
import { once } from "node:events";
import { createServer } from "node:https";
import { connect } from "node:net";
import { createServer as createTlsServer } from "node:tls";
import { expect, test } from "vitest";
import { atEnd, folderWithCa } from "../support/fixture.js";
import { allowing, configWith } from "../support/kedge.js";
import { CREDENTIALS, REGION, startKms } from "../support/kms.js";
import { startProxy } from "../support/proxy.js";
import { serving } from "../support/serve.js";
import { identityProvider } from "../support/tokens.js";

const scratch = folderWithCa();
const csr = scratch.request("a", { san: "DNS:api.example.com" });
const selfSigned =
  "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout tls.key -out tls.crt -subj /CN=a";
scratch.openssl(...selfSigned.split(" "), "-addext", "subjectAltName=IP:127.0.0.1");
const pair = { cert: scratch.read("tls.crt"), key: scratch.read("tls.key") };

async function hostOf(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  atEnd(() => server.close());
  return `127.0.0.1:${server.address().port}`;
}

const { method, token } = await identityProvider();
const keysHost = await hostOf(createServer(pair, (_, reply) => reply.end(JSON.stringify({ keys: method.keys }))));
const kms = await startKms(scratch);
const kmsHost = await hostOf(
  createTlsServer(pair, (socket) => {
    const onward = connect(new URL(kms.url).port, "127.0.0.1");
    for (const end of [socket, onward]) end.on("error", () => undefined);
    socket.pipe(onward).pipe(socket);
  }),
);
const proxy = await startProxy();
const provider = (host) => ({ ...method, keys: undefined, jwks_url: `https://${host}/keys` });
const authority = (authentication) => ({ ...allowing("%.example.com"), authentication });
const config = configWith(
  { default: authority("ci"), refused: authority("refused"), misnamed: authority("misnamed") },
  {
    authentication: {
      ci: provider(keysHost),
      refused: provider(keysHost),
      misnamed: provider(keysHost.replace("127.0.0.1", "127.0.0.2")),
    },
    signing_ca: {
      local: {
        backend: "aws_kms",
        cert_path: "ca.crt",
        key_id: "alias/ca",
        region: REGION,
        endpoint: `https://${kmsHost}`,
        access_key_id: { env: "AWS_ID" },
        secret_access_key: { env: "AWS_SECRET" },
        session_token: { env: "AWS_TOKEN" },
      },
    },
  },
);
const env = { ...CREDENTIALS, NODE_EXTRA_CA_CERTS: "tls.crt", https_proxy: proxy.address, no_proxy: "a.invalid" };
const server = await serving(scratch, config, [], { env });
const sign = async (ra) =>
  await server.sign(csr, { ra, auth: { Authorization: `Bearer ${await token({ sub: "a" })}` } });

test("a CSR is signed with both behind the proxy", async () => {
  expect(scratch.verify((await sign("default")).text)).toContain("OK");
  expect(new Set(proxy.tunnels)).toEqual(new Set([keysHost, kmsHost]));
});

test("the certificate behind the proxy must be for the address that was asked for", async () => {
  expect((await sign("misnamed")).status).toBe(503);
  await server.waitFor(/127\.0\.0\.2 is not in the cert's list/);
});

test("the proxy's refusal is logged as the proxy's", async () => {
  proxy.status = 407;
  expect((await sign("refused")).status).toBe(503);
  await server.waitFor(/through the proxy 127\.0\.0\.1:\d+: the proxy answered 407/);
});
