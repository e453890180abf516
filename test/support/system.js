import { once } from "node:events";
import { existsSync, readdirSync } from "node:fs";
import { createServer } from "node:net";
import { delimiter, join } from "node:path";

export function findProgram(...names) {
  return names
    .flatMap((name) => [...process.env.PATH.split(delimiter), "/usr/sbin"].map((folder) => join(folder, name)))
    .find(existsSync);
}

export async function freePort() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await new Promise((resolve) => probe.close(resolve));
  return port;
}

/** Polls until the condition gives something, and returns that. */
export async function eventually(what, condition, seconds = 60) {
  for (const deadline = Date.now() + seconds * 1000; Date.now() < deadline; ) {
    const value = await condition();
    if (value) return value;
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
  throw new Error(`Gave up waiting for ${typeof what === "function" ? what() : what}`);
}

const SOFTHSM_MODULE = "/usr/lib/softhsm/libsofthsm2.so";

/** Its module, where it and the tools to make a key in it are installed. */
export const SOFTHSM = existsSync(SOFTHSM_MODULE) && findProgram("pkcs11-tool") ? SOFTHSM_MODULE : undefined;

/** A module in Debian's folder for this architecture, such as /usr/lib/x86_64-linux-gnu/pkcs11. */
export function findPkcs11Module(name) {
  const folders = existsSync("/usr/lib") ? readdirSync("/usr/lib") : [];
  return folders.map((folder) => join("/usr/lib", folder, "pkcs11", name)).find(existsSync);
}

export const P11_KIT_CLIENT = findProgram("p11-kit") && findPkcs11Module("p11-kit-client.so");
