import { once } from "node:events";
import { existsSync } from "node:fs";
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
