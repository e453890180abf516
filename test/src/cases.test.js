import { beforeAll, expect, test } from "vitest";
import { failedValidators } from "../../src/validator-api/index.ts";
import cases from "../data/cases.json";
import { fromBase64 } from "../support/der.js";
import { check, from, isSignedBy, readCertificate, signerOf } from "../support/engine.js";

let signer;
beforeAll(async () => {
  signer = await signerOf();
});

function evaluate({ csr, csr_base64, validators, fixups, user = "tester", groups = [] }) {
  return check(csr ?? fromBase64(csr_base64), validators, {
    fixups,
    caller: { username: user, groups },
    connection: from("127.0.0.1"),
  });
}

test.each(cases.filter((each) => each.expect === "refuse"))("$id is refused", async (each) => {
  const { report, plan } = await evaluate(each);
  expect([report.verdict, plan]).toEqual(["fail", undefined]);
  expect(failedValidators(report)).toEqual(expect.arrayContaining(each.failing));
  if (each.mentions) expect(JSON.stringify(report).toLowerCase()).toContain(each.mentions);
});

test.each(cases.filter((each) => each.expect === "issue"))("$id is issued", async (each) => {
  const { report, plan } = await evaluate(each);
  expect(failedValidators(report)).toEqual([]);
  const { certificate, names, extKeyUsages, constraints } = readCertificate((await signer.sign(plan)).pem);
  expect(await isSignedBy(certificate, signer.pem)).toBe(true);
  const { san, eku, ca = false, absent = [], critical = [] } = each.cert ?? {};
  expect(constraints.ca).toBe(ca);
  if (san) expect(names.map((name) => name.replace(/^upn:.*/, "other")).sort()).toEqual(san.toSorted());
  if (eku) expect(extKeyUsages).toEqual(eku);
  for (const oid of absent) expect(certificate.getExtension(oid)).toBeNull();
  for (const oid of critical) expect(certificate.getExtension(oid).critical).toBe(true);
});
