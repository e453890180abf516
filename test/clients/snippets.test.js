// What `kedge eab` prints, pasted into real clients that trust nothing yet. The server has a private root and a path prefix.
import { X509Certificate } from "node:crypto";
import { globSync } from "node:fs";
import { rootCertificates } from "node:tls";
import { expect, test } from "vitest";
import { privateRootOf } from "../../cli/client/trust-roots.ts";
import { atEnd, emptyFolder, folderWithCa } from "../support/fixture.js";
import { kedge, launch, SECRET } from "../support/kedge.js";
import { serving, servingConfig } from "../support/serve.js";
import { eventually, findProgram, freePort } from "../support/system.js";

const scratch = folderWithCa();
scratch.ca("online", { parent: "ca" });
const port = String(await freePort());
const url = `https://127.0.0.1:${port}/pki`;
await serving(
  scratch,
  servingConfig({ acme: { secret: crypto.randomUUID() } }, { cert_path: "online.crt", key_path: "online.key" }),
  ["--port", port, "--tls-name", "127.0.0.1", "--public-url", url],
);
const ROOT = scratch.read("ca.crt");
const eab = async (words, env) =>
  (
    await kedge(scratch, ["eab", "--url", url, "--user", "ops", "--name", "a.example.com", ...words], {
      env: { KEDGE_SECRET: SECRET, ...env },
    })
  ).stdout;
const everything = await eab(["--ca-file", scratch.write("our root.crt", ROOT)]);

function snippetFor(client) {
  const snippet = everything.split(`\n## ${client}\n`)[1].split("\n## ")[0];
  expect(snippet).toContain(`${url}/acme/default/directory`);
  return snippet;
}

function paste(folder, commands) {
  const HOME = folder.folder;
  const running = launch("sh", ["-ec", commands], { cwd: HOME, env: { HOME, XDG_DATA_HOME: "", XDG_CONFIG_HOME: "" } });
  atEnd(() => running.stop());
  return running;
}

function expectIssued(pem) {
  expect(new X509Certificate(pem).verify(new X509Certificate(scratch.read("online.crt")).publicKey)).toBe(true);
}

test.skipIf(!findProgram("certbot"))("certbot enrols, and renews with the printed command", async () => {
  const folder = emptyFolder();
  const confined = 'certbot() { command certbot "$@" --config-dir etc --work-dir work --logs-dir logs; }';
  const commands = snippetFor("certbot").replace("/etc/letsencrypt", "etc").trimEnd();
  expect(await paste(folder, `${confined}\n${commands} --force-renewal`).finished).toMatchObject({ status: 0 });
  expectIssued(folder.read("etc/archive/kedge/cert2.pem"));
});

test.skipIf(!findProgram("lego"))("lego enrols and renews", async () => {
  const folder = emptyFolder();
  expect(await paste(folder, snippetFor("lego")).finished).toMatchObject({ status: 0 });
  expectIssued(folder.read(".lego/certificates/a.example.com.crt"));
});

test.skipIf(!findProgram("caddy"))("Caddy enrols", async () => {
  const folder = emptyFolder();
  const confined = `admin off\nauto_https disable_redirects\nhttps_port ${await freePort()}\n$&`;
  folder.write(
    "Caddyfile",
    snippetFor("caddy").replace("renew_interval", confined).replace("tls {", "bind 127.0.0.1\n$&"),
  );
  const caddy = paste(folder, "exec caddy run");
  await caddy.waitFor(/certificate obtained successfully/);
  expectIssued(folder.read(await eventually("the file", () => globSync(".local/**/*.crt", { cwd: folder.folder })[0])));
});

test("Traefik and cert-manager are given the root, and a way to forget their account", () => {
  expect(snippetFor("traefik")).toContain(`caCertificates: [${JSON.stringify(scratch.path("our root.crt"))}]`);
  expect(snippetFor("traefik")).toContain("delete acme.json");
  expect(atob(/ caBundle: (\S+)/.exec(snippetFor("cert-manager"))[1])).toBe(ROOT);
  expect(snippetFor("cert-manager")).toContain("kubectl delete issuer/kedge secret/kedge-account");
});

test("the root may come from SSL_CERT_FILE, and a DER file or a public root is not passed on", async () => {
  const caddy = ["--client", "caddy"];
  expect(await eab(caddy, { SSL_CERT_FILE: "ca.crt" })).toContain(`trusted_roots "${scratch.path("ca.crt")}"`);
  const der = scratch.write("root.der", new X509Certificate(ROOT).raw);
  expect(await eab([...caddy, "--ca-file", der])).toMatch(/First save the root.*"\/etc\/ssl\/kedge-root.crt"/);
  expect(privateRootOf([new X509Certificate(rootCertificates[0]).raw])).toBeUndefined();
});
