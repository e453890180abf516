export const ECDSA = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };
const RSA = { name: "RSASSA-PKCS1-v1_5", hash: "SHA-256" };

/** Imports and verifies with no parsing: the body is two lengths, the key, the signed bytes and the signature. */
export async function verifyLaidOut(body) {
  const keyEnd = 4 + body[0] * 256 + body[1];
  const signedEnd = keyEnd + body[2] * 256 + body[3];
  // "raw" is the cheapest way to import an EC key, and is what Kedge uses.
  const [format, algorithm] = body[4] === 4 ? ["raw", ECDSA] : ["spki", RSA];
  const key = await crypto.subtle.importKey(format, body.subarray(4, keyEnd), algorithm, false, ["verify"]);
  return await crypto.subtle.verify(algorithm, key, body.subarray(signedEnd), body.subarray(keyEnd, signedEnd));
}
