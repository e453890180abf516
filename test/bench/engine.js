// The engine in Node, beside libraries that only parse and verify, and its cost as input grows.
import "reflect-metadata";
import { Pkcs10CertificateRequest } from "@peculiar/x509";
import forge from "node-forge";
import { CertificationRequest } from "pkijs";
import { compilePolicy } from "../../dist/lib/src/index.js";
import { benchRequest, policy } from "./fixtures.js";
import { median } from "./load.js";

/** Milliseconds a call, one call at a time: the median over rounds in which the contenders take turns. */
async function race(contenders, { rounds = 5, milliseconds = 400 } = {}) {
  const costs = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let round = 0; round <= rounds; round++) {
    for (const [name, work] of Object.entries(contenders)) {
      const start = performance.now();
      let calls = 0;
      for (; performance.now() - start < milliseconds; calls++)
        if (!(await work())) throw new Error(`${name} gave the wrong answer`);
      if (round > 0) costs[name].push((performance.now() - start) / calls);
    }
  }
  return Object.fromEntries(Object.entries(costs).map(([name, values]) => [name, median(values)]));
}

function expecting(verdict, compiled, input) {
  return async () => (await compiled.check(input)).report.verdict === verdict;
}

async function againstLibraries(scratch, key) {
  const pem = benchRequest(scratch, key);
  const costs = await race({
    kedge: expecting("pass", compilePolicy(policy()), pem),
    "@peculiar/x509": () => new Pkcs10CertificateRequest(pem).verify(),
    "PKI.js": () => CertificationRequest.fromBER(Buffer.from(pem.replace(/-----[^-]+-----/g, ""), "base64")).verify(),
    // node-forge has no elliptic curves.
    ...(key === "rsa" && { "node-forge": () => forge.pki.certificationRequestFromPem(pem).verify() }),
  });
  return Object.fromEntries(Object.entries(costs).map(([name, cost]) => [name, 1000 / cost]));
}

export async function engine(scratch) {
  const checks_per_second = {
    "P-256": await againstLibraries(scratch, "P-256"),
    rsa: await againstLibraries(scratch, "rsa"),
  };
  const withNames = (count) =>
    scratch.request("names", { san: Array.from({ length: count }, (_, index) => `DNS:n${index}.example.com`).join() });
  const small = compilePolicy(policy());
  const pem = benchRequest(scratch, "P-256");
  const check_ms = await race(
    {
      "policy of 10 names": expecting("pass", small, pem),
      "policy of 10,000 names": expecting("pass", compilePolicy(policy(10_000)), pem),
      "request of 100 names": expecting("pass", small, withNames(100)),
      "request of 1,000 names": expecting("pass", small, withNames(1000)),
      "refusing 1,001 names": expecting("fail", small, withNames(1001)),
      "refusing 190 KB of DER": expecting("fail", small, Buffer.alloc(190_000, "3082", "hex").toString("base64")),
      "refusing 10 MB": expecting("fail", small, "A".repeat(10_000_000)),
      "refusing 30,000 levels": expecting("fail", small, Buffer.alloc(60_000, "3080", "hex")),
    },
    { rounds: 3, milliseconds: 200 },
  );
  const lead = (key) => checks_per_second[key].kedge / checks_per_second[key]["@peculiar/x509"];
  const names_1000_over_100 = check_ms["request of 1,000 names"] / check_ms["request of 100 names"];
  return { checks_per_second, check_ms, ratios: { x509: lead("P-256"), x509_rsa: lead("rsa"), names_1000_over_100 } };
}
