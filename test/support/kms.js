// The Sign operation of AWS KMS on loopback, as its API reference describes it. It checks Signature Version 4 itself.
import { createHash, createHmac, createPrivateKey } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { atEnd } from "./fixture.js";

export const REGION = "eu-west-1";
export const CREDENTIALS = {
  AWS_ID: `TEST${crypto.randomUUID().slice(0, 8)}`,
  AWS_SECRET: crypto.randomUUID(),
  AWS_TOKEN: crypto.randomUUID(),
};

const sha256 = (data) => createHash("sha256").update(data).digest("hex");
const hmac = (key, data) => createHmac("sha256", key).update(data).digest();

/** Undefined if the request is signed with these credentials. */
function signatureFault({ method, url, headers }, body, credentials) {
  const [, scope, names = "", signature] =
    /^AWS4-HMAC-SHA256 Credential=\w+\/(\S+), SignedHeaders=(\S+), Signature=(\w+)$/.exec(headers.authorization) ?? [];
  const parts = [headers["x-amz-date"]?.slice(0, 8), REGION, "kms", "aws4_request"];
  const lines = names.split(";").map((name) => `${name}:${headers[name]}\n`);
  const canonical = [method, url, "", lines.join(""), names, sha256(body)].join("\n");
  const toSign = ["AWS4-HMAC-SHA256", headers["x-amz-date"], parts.join("/"), sha256(canonical)].join("\n");
  const isRight =
    scope === parts.join("/") &&
    headers.authorization.includes(`=${credentials.AWS_ID}/`) &&
    headers["x-amz-security-token"] === credentials.AWS_TOKEN &&
    signature === [...parts, toSign].reduce(hmac, `AWS4${credentials.AWS_SECRET}`).toString("hex");
  return isRight ? undefined : `The Canonical String for this request should have been '${canonical}'`;
}

function algorithmsOf(pem) {
  const { namedCurve } = createPrivateKey(pem).asymmetricKeyDetails;
  const hash = { prime256v1: 256, secp384r1: 384, secp521r1: 512 }[namedCurve];
  return hash ? [`ECDSA_SHA_${hash}`] : [256, 384, 512].map((bits) => `RSASSA_PKCS1_V1_5_SHA_${bits}`);
}

/** The KeyId `alias/NAME` is NAME.key in the folder. Each of `faults` answers one request in its place. */
export async function startKms(scratch) {
  const kms = { calls: 0, faults: [], credentials: CREDENTIALS };

  function answer(request, body) {
    const fault = signatureFault(request, body, kms.credentials);
    if (fault) return [400, { __type: "InvalidSignatureException", message: fault }];
    if (
      request.headers["x-amz-target"] !== "TrentService.Sign" ||
      request.headers["content-type"] !== "application/x-amz-json-1.1"
    )
      return [400, { __type: "UnknownOperationException" }];
    const { KeyId, Message, MessageType, SigningAlgorithm } = JSON.parse(body);
    const file = `${KeyId.replace(/^.*alias\//, "")}.key`;
    const [digest, bits] = [Buffer.from(Message, "base64"), Number(SigningAlgorithm.slice(-3))];
    if (!algorithmsOf(scratch.read(file)).includes(SigningAlgorithm))
      return [400, { __type: "InvalidKeyUsageException" }];
    if (MessageType !== "DIGEST" || digest.length * 8 !== bits) return [400, { __type: "ValidationException" }];
    const input = scratch.write("digest", digest);
    scratch.openssl(
      "pkeyutl",
      "-sign",
      "-inkey",
      file,
      "-pkeyopt",
      `digest:sha${bits}`,
      "-in",
      input,
      "-out",
      "signature",
    );
    return [200, { KeyId, SigningAlgorithm, Signature: scratch.openssl("base64", "-A", "-in", "signature").trim() }];
  }

  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray());
    kms.calls++;
    const [status, json, headers] = kms.faults.shift() ?? answer(request, body);
    if (status === "silence") return;
    if (status === "hang up") return response.destroy();
    response.writeHead(status, { "Content-Type": "application/x-amz-json-1.1", ...headers }).end(JSON.stringify(json));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  atEnd(() => server.close().closeAllConnections());
  return Object.assign(kms, { url: `http://127.0.0.1:${server.address().port}` });
}
