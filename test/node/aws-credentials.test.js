// AWS's credential chain, with every source on loopback or in the scratch folder, and the metadata service off.
import { once } from "node:events";
import { createServer } from "node:http";
import { expect, test } from "vitest";
import { locateKey } from "../../server/signers/aws-endpoint.ts";
import { openKmsKey } from "../../server/signers/aws-kms.ts";
import { loadConfig } from "../../src/config/index.ts";
import { atEnd, folderWithCa } from "../support/fixture.js";
import { kedge } from "../support/kedge.js";
import { REGION, startKms } from "../support/kms.js";
import { serving, servingConfig } from "../support/serve.js";
import { eventually } from "../support/system.js";

const scratch = folderWithCa();
const csr = scratch.request("a");
const kms = await startKms(scratch);
const ARN = `arn:aws:kms:${REGION}:111122223333:alias/ca`;
const configOf = (keys) =>
  servingConfig({}, { backend: "aws_kms", key_path: undefined, key_id: ARN, endpoint: kms.url, ...keys });

/** Makes new credentials, and KMS then accepts no others. */
function rotate() {
  const [AWS_ID, AWS_SECRET, AWS_TOKEN] = [1, 2, 3].map(() => crypto.randomUUID().replaceAll("-", ""));
  kms.credentials = { AWS_ID, AWS_SECRET, AWS_TOKEN };
  return kms.credentials;
}

/** One server stands for STS, a container's credential service, and a proxy that refuses every tunnel. */
const aws = { requests: [], tunnels: [], lifetime: 3_600_000 };
const listener = createServer(async (request, response) => {
  aws.requests.push(String(Buffer.concat(await request.toArray())));
  const { AWS_ID: AccessKeyId, AWS_SECRET: SecretAccessKey, AWS_TOKEN: Token } = kms.credentials;
  const shared = { AccessKeyId, SecretAccessKey, Expiration: new Date(Date.now() + aws.lifetime).toISOString() };
  if (request.url === "/container") return response.end(JSON.stringify({ ...shared, Token }));
  const xml = (name, value) =>
    `<${name}>${
      typeof value === "string"
        ? value
        : Object.entries(value)
            .map((entry) => xml(...entry))
            .join("")
    }</${name}>`;
  const result = { AssumeRoleWithWebIdentityResult: { Credentials: { ...shared, SessionToken: Token } } };
  response.end(xml("AssumeRoleWithWebIdentityResponse", result));
}).on("connect", (request, socket) => {
  aws.tunnels.push(request.url);
  socket.end("HTTP/1.1 403 Forbidden\r\n\r\n");
});
await once(listener.listen(0, "127.0.0.1"), "listening");
atEnd(() => listener.close().closeAllConnections());
const url = `http://127.0.0.1:${listener.address().port}`;

const isolated = (more) => ({
  env: {
    ...Object.fromEntries(Object.keys(process.env).flatMap((name) => (/^AWS_|_proxy$/i.test(name) ? [[name]] : []))),
    AWS_EC2_METADATA_DISABLED: "true",
    AWS_EC2_METADATA_SERVICE_ENDPOINT: url,
    AWS_ENDPOINT_URL: url,
    AWS_ENDPOINT_URL_STS: url,
    AWS_CONFIG_FILE: scratch.write("aws-config", ""),
    AWS_SHARED_CREDENTIALS_FILE: scratch.write("aws-credentials", ""),
    ...more,
  },
});
const WEB_IDENTITY = {
  AWS_ROLE_ARN: "arn:aws:iam::111122223333:role/kedge",
  AWS_WEB_IDENTITY_TOKEN_FILE: scratch.write("token", "the-pod"),
};

test.each([
  ["a container's role", { AWS_CONTAINER_CREDENTIALS_FULL_URI: `${url}/container` }, ""],
  ["a web identity", WEB_IDENTITY, "WebIdentityToken=the-pod"],
])("the credentials of %s are refreshed when they expire, and otherwise kept", async (_, env, sent) => {
  Object.assign(aws, { requests: [], lifetime: 1500 });
  const server = await serving(scratch, configOf(), [], isolated(env));
  expect(aws.requests[0]).toContain(sent);
  aws.lifetime = 3_600_000;
  await new Promise((resolve) => setTimeout(resolve, 1600));
  rotate();
  await eventually("a signature with the new credentials", async () => (await server.sign(csr)).status === 200);
  aws.requests = [];
  expect([scratch.verify((await server.sign(csr)).text, "ca.crt"), aws.requests]).toEqual([
    expect.stringContaining("OK"),
    [],
  ]);
});

test("a profile is read again when KMS says that its token has expired, and the token stays out of the log", async () => {
  const options = isolated({ AWS_PROFILE: "ca" });
  const writeProfile = ({ AWS_ID, AWS_SECRET, AWS_TOKEN }) =>
    scratch.write(
      "aws-credentials",
      `[ca]\naws_access_key_id=${AWS_ID}\naws_secret_access_key=${AWS_SECRET}\naws_session_token=${AWS_TOKEN}\n`,
    );
  writeProfile(rotate());
  const server = await serving(scratch, configOf(), [], options);
  writeProfile(rotate());
  kms.faults = [[400, { __type: "ExpiredTokenException" }]];
  expect((await server.sign(csr)).status).toBe(200);
  rotate();
  expect((await server.sign(csr)).status).toBe(503);
  await server.waitFor(/x-amz-security-token:\[session_token\]/);
});

test("STS is reached through HTTPS_PROXY, and a chain with no credentials stops the start", async () => {
  scratch.write("config.json", configOf());
  const start = (env) => kedge(scratch, ["serve", "--port", "0"], isolated(env));
  const sts = url.replace("http:", "https:");
  expect([await start({ ...WEB_IDENTITY, AWS_ENDPOINT_URL_STS: sts, HTTPS_PROXY: url }), await start()]).toMatchObject([
    { status: 2, stderr: expect.stringContaining("the proxy answered 403") },
    { status: 2, stderr: expect.stringContaining("credential chain gave no credentials") },
  ]);
  expect(aws.tunnels[0]).toBe(new URL(sts).host);
});

test("a Worker with no access key is refused, whether it is built or mounted", async () => {
  scratch.write("config.json", configOf());
  const reason = "a Worker has no AWS role or profile";
  expect(await kedge(scratch, ["build"], isolated())).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(reason),
  });
  expect(() => openKmsKey({ key_id: ARN, endpoint: kms.url }, fetch)).toThrow(reason);
});

test.each([
  [{ key_id: "alias/ca" }, "needs region"],
  [{ access_key_id: "id" }, "needs both access_key_id and secret_access_key"],
  [{ session_token: "token" }, "needs both access_key_id and secret_access_key"],
])("a config with %j is refused", (keys, said) => {
  expect(() => loadConfig(JSON.stringify(configOf(keys)))).toThrow(said);
});

test("the ARN gives the region and the partition", () => {
  const urlOf = (key_id, region) => locateKey({ key_id, region }).endpoint;
  expect([
    urlOf(ARN),
    urlOf("arn:aws-cn:kms:cn-north-1:1:key/a"),
    urlOf("arn:aws-eusc:kms:eusc-de-east-1:1:key/a"),
    urlOf("alias/ca", "us-isob-east-1"),
  ]).toEqual([
    "https://kms.eu-west-1.amazonaws.com/",
    "https://kms.cn-north-1.amazonaws.com.cn/",
    "https://kms.eusc-de-east-1.amazonaws.eu/",
    "https://kms.us-isob-east-1.sc2s.sgov.gov/",
  ]);
  expect(() => urlOf(ARN, "us-east-1")).toThrow("is of a key in eu-west-1");
  expect(() => urlOf("arn:aws-new:kms:xx-east-1:1:key/a")).toThrow("so give endpoint");
});
