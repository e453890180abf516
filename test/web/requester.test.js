// Signing in, keys that are made in the page, and the root.

import { createPrivateKey, X509Certificate } from "node:crypto";
import { expect, test } from "vitest";
import { folderWithCa, served } from "../support/fixture.js";
import { allowing, configWith, SECRET } from "../support/kedge.js";
import { openPage } from "../support/page.js";
import { findProgram } from "../support/system.js";
import { identityProvider } from "../support/tokens.js";

const scratch = folderWithCa();
scratch.write("chain.crt", scratch.ca("online", { parent: "ca" }).cert + scratch.read("ca.crt"));
const provider = await identityProvider();
const teams = allowing("%.{group}.example.com", "{claims.app}.apps.example.com");
const server = await served(
  scratch,
  configWith(
    {
      default: { ...allowing("%.example.com"), preflight: "public" },
      teams: { ...teams, authentication: "people" },
      open: { ...teams, authentication: "people", preflight: "public" },
      proxied: { ...teams, authentication: "proxy" },
      rootless: { ...allowing("%.example.com"), preflight: "public", signing_ca: "rootless" },
    },
    {
      authentication: {
        people: {
          backend: "static",
          users: { ann: { secret: SECRET, groups: ["pay", "web"] }, bob: { secret: SECRET } },
        },
        proxy: {
          ...provider.method,
          header: "X-Token",
        },
      },
      signing_ca: {
        local: { cert_path: "chain.crt", key_path: "online.key" },
        rootless: { cert_path: "online.crt", key_path: "online.key" },
      },
    },
  ),
);
const visit = (ra, options) => openPage(`${server.url}/?ra=${ra}`, options);
const csrFor = (name) => scratch.request("a", { subject: `/CN=${name}` });

async function generate({ page, press }, name, kind = "ec-p256") {
  if ((await page.getByLabel("Names").count()) === 0) await press("Make a key and CSR");
  await page.getByLabel("Names").fill(name);
  await page.getByLabel("Key type").selectOption(kind);
  await press("Generate");
}

test("a key that was never saved is not lost to another key, a reload or a change of authority", async () => {
  const opened = await visit("default");
  const { page, input, verdict, download } = opened;
  const asked = [];
  let agrees = false;
  page.on("dialog", (dialog) => {
    asked.push(`${dialog.type()} ${dialog.message().split(" ")[0]}`.trim());
    return agrees ? dialog.accept() : dialog.dismiss();
  });
  await generate(opened, "one.example.com");
  await verdict("pass");
  const csr = await input.inputValue();
  await generate(opened, "two.example.com");
  await page.evaluate(() => location.reload());
  await expect.poll(() => asked).toEqual(["confirm one.example.com.key", "beforeunload"]);
  await page.selectOption("#authority", "teams");
  await page.getByText("Save one.example.com.key now").waitFor();
  expect(await input.inputValue()).toBe(csr);
  agrees = true;
  await generate(opened, "two.example.com");
  await page.getByText("Save two.example.com.key now").waitFor();
  await download("Download key");
  await generate(opened, "three.example.com");
  await page.getByText("Save three.example.com.key now").waitFor();
  await download("Download key");
  await page.reload();
  expect(asked).toHaveLength(3);
});

test.each(["ec-p256", "rsa-2048", "ed25519"])(
  "a %s key and its chain come as a PKCS#12 that OpenSSL and keytool open",
  async (kind) => {
    const opened = await visit("default", { viewport: { width: kind === "ec-p256" ? 320 : 1280, height: 800 } });
    const { page, verdict, enter, press, download, audit, requests } = opened;
    const password = "correct horse $'1";
    await generate(opened, "www.example.com", kind);
    await verdict("pass");
    await enter("ops", SECRET);
    for (const [first, second, said] of [
      ["pässword1", "pässword1", "all of them ASCII"],
      [password, "another one", "passwords differ"],
    ]) {
      await page.getByLabel("Password").fill(first);
      await page.getByLabel("Repeat it").fill(second);
      await press("Download PKCS#12");
      await page.getByRole("alert").getByText(said).waitFor();
    }
    if (kind !== "ed25519") await audit();
    await page.getByLabel("Repeat it").fill(password);
    scratch.write("a.p12", Buffer.from(await download("Download PKCS#12", "hex"), "hex"));
    await page.getByText("The key was downloaded").waitFor();
    const open = (given, ...words) => scratch.openssl("pkcs12", "-in", "a.p12", "-passin", `pass:${given}`, ...words);
    const chain = open(password, "-nokeys");
    expect([
      scratch.verify(chain),
      new X509Certificate(chain).checkPrivateKey(createPrivateKey(open(password, "-nocerts", "-nodes"))),
    ]).toEqual([expect.stringContaining("OK"), true]);
    expect(() => open("wrong", "-nokeys")).toThrow("Mac verify error");
    expect(() => open("wrong", "-nomacver", "-nocerts", "-nodes")).toThrow();
    expect(requests.filter((request) => request.method() === "POST")).toHaveLength(1);
    if (!findProgram("keytool")) return;
    const store = ["-keystore", "a.p12", "-storepass", password];
    expect(scratch.run("keytool", ["-list", "-v", ...store])).toMatch(
      /Alias name: www.example.com.*PrivateKeyEntry.*chain length: 2/s,
    );
    expect(scratch.run("keytool", ["-certreq", "-alias", "www.example.com", ...store])).toContain(
      "CERTIFICATE REQUEST",
    );
  },
);

test("once signed in, it refuses another team's name itself, shows the caller's patterns, and has the focus on the CSR", async () => {
  const { page, enter, paste, press, focused, download, requests, audit } = await visit("teams");
  await enter("ann", SECRET);
  await focused().toBe("request");
  await page.getByText("DNS names must match %.pay.example.com or %.web.example.com.").waitFor();
  await paste(csrFor("db.ops.example.com"), "fail");
  expect(await page.locator(".findings").first().innerText()).toContain("%.pay.example.com or %.web.example.com");
  expect(requests.filter((request) => request.method() === "POST")).toEqual([]);
  await paste(csrFor("db.pay.example.com"), "pass");
  await audit();
  await press("Submit");
  expect(scratch.verify(await download("Download certificate and chain"))).toContain("OK");
  await press("Sign out");
  expect(await page.getByLabel("Secret").inputValue()).toBe("");
  await enter("bob", SECRET);
  await page.getByText("No name is allowed for you.").waitFor();
});

test("a certificate stays until it is downloaded, even one that arrives after the CSR has gone", async () => {
  const { page, enter, paste, press, download } = await visit("default");
  const asked = [];
  page.on("dialog", (dialog) => asked.push(dialog.type()) && dialog.dismiss());
  const cleared = Promise.withResolvers();
  await page.route("**/v1/sign/*", (route) => cleared.promise.then(() => route.continue()));
  await paste(csrFor("kept.example.com"), "pass");
  await enter("ops", SECRET);
  await press("Clear");
  cleared.resolve();
  await page.getByText("Your certificate for kept.example.com").waitFor();
  await page.selectOption("#authority", "teams");
  await page.evaluate(() => location.reload());
  await expect.poll(() => asked).toEqual(["beforeunload"]);
  expect(scratch.verify(await download("Download certificate and chain"))).toContain("OK");
  await page.reload();
  expect(asked).toHaveLength(1);
});

test("a public authority can be signed in to, and those credentials go to no other", async () => {
  const { page, enter, paste, press, verdict, requests } = await visit("open");
  await paste(csrFor("db.ops.example.com"), "incomplete");
  await press("Sign in…");
  await enter("ann", "wrong");
  await page.getByRole("alert").getByText("The user or secret is wrong").waitFor();
  await enter("ann", SECRET);
  await verdict("fail");
  await page.selectOption("#authority", "default");
  await page.getByText("must match %.example.com").first().waitFor();
  expect(requests.filter((request) => request.headers().authorization && !request.url().endsWith("/open"))).toEqual([]);
});

test("behind a proxy that adds a token, it knows the caller's claims with nothing typed", async () => {
  const token = await provider.token({ sub: "cat", app: "shop" });
  const { page, paste } = await visit("proxied", { extraHTTPHeaders: { "X-Token": token } });
  await page.getByText("DNS names must match shop.apps.example.com.").waitFor();
  await paste(csrFor("bank.apps.example.com"), "fail");
});

test("an authority that does not exist is said to, and no other stands in for it", async () => {
  const { page, input, audit } = await visit("%3Cb%3Etypo");
  expect([await page.getByRole("alert").innerText(), await input.count()]).toEqual([
    'There is no authority named "<b>typo". Choose one above.',
    0,
  ]);
  await audit();
  await page.selectOption("#authority", "default");
  await page.getByText("Waiting for a CSR").waitFor();
});

test("it offers the root with its fingerprint, and never an intermediate as one", async () => {
  const { page, download, audit } = await visit("default", { viewport: { width: 320, height: 800 } });
  await page.getByText("The root, its fingerprint").click();
  expect(await download("Download root")).toBe(scratch.read("ca.crt"));
  const text = await page.locator(".trust").innerText();
  for (const part of [
    new X509Certificate(scratch.read("ca.crt")).fingerprint256,
    "update-ca-certificates",
    "add-trusted-cert",
    "certutil -addstore",
  ])
    expect(text).toContain(part);
  await audit();
  await page.selectOption("#authority", "rootless");
  await page.getByRole("alert").getByText("has no root").waitFor();
  expect(await page.getByRole("button", { name: "Download root" }).count()).toBe(0);
});
