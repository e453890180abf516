import { exportJWK, generateKeyPair, SignJWT } from "jose";

/** A `jwt` method for the config, and tokens that it accepts for an hour. */
export async function identityProvider(issuer = "ci", alg = "ES256") {
  const { publicKey, privateKey } = await generateKeyPair(alg);
  return {
    method: { backend: "jwt", issuer, audience: "kedge", keys: [await exportJWK(publicKey)] },
    token: (claims) =>
      new SignJWT({ iss: issuer, aud: "kedge", ...claims })
        .setProtectedHeader({ alg })
        .setExpirationTime("1h")
        .sign(privateKey),
  };
}
