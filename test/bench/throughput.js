import { statSync } from "node:fs";
import { identityProvider } from "../support/tokens.js";
import { benchCsr, builtWorker, FORM, floorBody, formBody, policy } from "./fixtures.js";
import { alternate } from "./load.js";
import { startCfssl, startFloor, startServe, startWorkerd } from "./servers.js";

async function multipart(csr) {
  const form = new FormData();
  for (const [name, value] of new URLSearchParams(formBody(csr))) form.set(name, value);
  const encoded = new Response(form);
  return { headers: { ...FORM, "Content-Type": encoded.headers.get("Content-Type") }, body: await encoded.text() };
}

async function measure(scratch, withLedger, settings) {
  const provider = await identityProvider("https://issuer.example", "RS256");
  const authorities = {
    default: policy(),
    weak: policy(10, { weak_keys: {} }),
    large: policy(10_000),
    jwt: { ...policy(), authentication: "tokens" },
  };
  const worker = await builtWorker(scratch, authorities, {
    ledger: withLedger,
    authentication: { tokens: provider.method },
  });
  const servers = [];
  try {
    servers.push(
      await startWorkerd(scratch, worker, { ledgerFolder: withLedger ? scratch.path("kedge-ledger") : undefined }),
    );
    servers.push(await startFloor(scratch, withLedger), await startCfssl(scratch, withLedger));
    if (withLedger) servers.push(await startServe(scratch, worker));
    const [kedge, floor, cfssl, serve] = servers;
    const signing = (ra, csr) => ({ url: `${kedge.url}/v1/sign/${ra}`, body: formBody(csr), headers: FORM });
    const requests = { "P-256": benchCsr(scratch, "P-256"), rsa: benchCsr(scratch, "rsa") };
    const targets = {};
    for (const [key, csr] of Object.entries(requests)) {
      // V8 goes on optimising Kedge for some 30,000 requests, on the same core.
      targets[`kedge ${key}`] = { ...signing("default", csr), warmUpSeconds: 10 };
      if (serve) targets[`serve ${key}`] = { ...targets[`kedge ${key}`], url: `${serve.url}/v1/sign/default` };
      targets[`floor ${key}`] = {
        url: floor.url,
        body: floorBody(scratch, key),
        headers: {},
        marker: "-----BEGIN SIGNATURE-----",
      };
      targets[`cfssl ${key}`] = {
        url: `${cfssl.url}/api/v1/cfssl/sign`,
        body: JSON.stringify({ certificate_request: csr }),
        headers: {},
        pemOf: (reply) => JSON.parse(reply).result.certificate,
      };
    }
    for (const connections of withLedger ? [1, 64] : []) {
      for (const name of ["kedge", "serve", "cfssl"])
        targets[`${name} P-256, ${connections} at once`] = {
          ...targets[`${name} P-256`],
          connections,
          warmUpSeconds: 1,
        };
    }
    if (!withLedger) {
      const csr = requests["P-256"];
      targets["kedge P-256, multipart"] = { ...signing("default", csr), ...(await multipart(csr)) };
      targets["kedge P-256, JWT (RS256)"] = {
        ...signing("jwt", csr),
        body: String(new URLSearchParams({ csr })),
        headers: { ...FORM, Authorization: `Bearer ${await provider.token({ sub: "ci" })}` },
      };
      targets["kedge P-256, 10,000 names"] = signing("large", csr);
      targets["kedge rsa, weak_keys"] = signing("weak", requests.rsa);
    }
    const results = await alternate(scratch, targets, settings);
    if (statSync(kedge.log).size === 0) throw new Error("Kedge wrote no audit line");
    return results;
  } finally {
    for (const server of servers) await server.stop();
  }
}

export async function throughput(scratch, settings) {
  const ledger_off = await measure(scratch, false, settings);
  const ledger_on = await measure(scratch, true, settings);
  const over = (results, other) => results["kedge P-256"].per_second / results[other].per_second;
  return {
    ledger_off,
    ledger_on,
    ratios: {
      cfssl: over(ledger_off, "cfssl P-256"),
      floor: over(ledger_off, "floor P-256"),
      cfssl_sqlite: over(ledger_on, "cfssl P-256"),
      cfssl_sqlite_64:
        ledger_on["kedge P-256, 64 at once"].per_second / ledger_on["cfssl P-256, 64 at once"].per_second,
      serve_cfssl_sqlite: ledger_on["serve P-256"].per_second / ledger_on["cfssl P-256"].per_second,
      floor_d1: over(ledger_on, "floor P-256"),
      cost_of_10000_names: over(ledger_off, "kedge P-256, 10,000 names"),
    },
  };
}
