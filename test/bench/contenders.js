// The engine beside libraries that only parse and verify. This file runs in Node, and as a Worker.
import "reflect-metadata";
import { Pkcs10CertificateRequest } from "@peculiar/x509";
import forge from "node-forge";
import { CertificationRequest } from "pkijs";
import { compilePolicy } from "../../dist/lib/src/index.js";
import { verifyLaidOut } from "./laid-out.js";

const policies = new Map();

function derOf(pem) {
  return Uint8Array.from(atob(pem.replace(/-----[^-]+-----/g, "")), (character) => character.charCodeAt(0));
}

const CONTENDERS = {
  kedge({ pem, policy }) {
    const key = JSON.stringify(policy);
    if (!policies.has(key)) policies.set(key, compilePolicy(policy));
    const compiled = policies.get(key);
    return async () => (await compiled.check(pem)).report.verdict === "pass";
  },
  "@peculiar/x509":
    ({ pem }) =>
    () =>
      new Pkcs10CertificateRequest(pem).verify(),
  "PKI.js":
    ({ pem }) =>
    () =>
      CertificationRequest.fromBER(derOf(pem)).verify(),
  "node-forge":
    ({ pem }) =>
    () =>
      forge.pki.certificationRequestFromPem(pem).verify(),
  // What is left when nothing is parsed or validated: the most that anything on WebCrypto could do.
  "WebCrypto alone"({ floor }) {
    const body = Uint8Array.from(floor);
    return () => verifyLaidOut(body);
  },
};

export async function repeat({ name, calls, ...input }) {
  const work = CONTENDERS[name](input);
  for (let call = 0; call < calls; call++) if (!(await work())) throw new Error(`${name} gave the wrong answer`);
}

export default {
  async fetch(request) {
    await repeat(await request.json());
    return new Response("done");
  },
};
