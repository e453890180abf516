// The least that a signer on WebCrypto must do: import the request's key, verify, and sign. It parses nothing:
// the body is the key, the signed bytes and the signature, at lengths that the Worker is told.
const ECDSA = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };
const RSA = { name: "RSASSA-PKCS1-v1_5", hash: "SHA-256" };
let caKey;

export default {
  async fetch(request, env) {
    const body = new Uint8Array(await request.arrayBuffer());
    const keyEnd = 4 + body[0] * 256 + body[1];
    const signedEnd = keyEnd + body[2] * 256 + body[3];
    // "raw" is the cheapest way to import an EC key, and is what Kedge uses.
    const [format, algorithm] = body[4] === 4 ? ["raw", ECDSA] : ["spki", RSA];
    const key = await crypto.subtle.importKey(format, body.subarray(4, keyEnd), algorithm, false, ["verify"]);
    const signed = body.subarray(keyEnd, signedEnd);
    if (!(await crypto.subtle.verify(algorithm, key, body.subarray(signedEnd), signed)))
      return new Response(null, { status: 400 });
    caKey ??= await crypto.subtle.importKey("jwk", JSON.parse(env.CA_JWK), ECDSA, false, ["sign"]);
    const signature = new Uint8Array(await crypto.subtle.sign(ECDSA, caKey, signed)).toBase64();
    await env.LEDGER?.prepare("INSERT INTO signatures (signature, request) VALUES (?, ?)")
      .bind(signature, body.toBase64())
      .run();
    return new Response(`-----BEGIN SIGNATURE-----\n${signature}\n`);
  },
};
