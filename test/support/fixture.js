import { afterAll } from "vitest";
import { serve } from "./kedge.js";
import { Scratch } from "./scratch.js";

const cleanUps = [];
afterAll(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
});

/** Runs when this file's tests are over, latest first. */
export function atEnd(cleanUp) {
  cleanUps.push(cleanUp);
}

export function emptyFolder() {
  const scratch = new Scratch();
  atEnd(() => scratch.remove());
  return scratch;
}

/** A folder with ca.crt and ca.key in it. */
export function folderWithCa() {
  const scratch = emptyFolder();
  scratch.ca();
  return scratch;
}

export async function served(...parameters) {
  const server = await serve(...parameters);
  atEnd(() => server.stop());
  return server;
}
