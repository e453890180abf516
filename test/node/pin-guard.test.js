// These are the token states that SoftHSM never reports, since it never locks.
import { readdirSync } from "node:fs";
import { expect, test, vi } from "vitest";
import { PinGuard } from "../../node/pkcs11/pin-guard.ts";
import { emptyFolder } from "../support/fixture.js";

const TOKEN = { label: "ca", identity: "one", hasRefusedPin: false, isOnFinalTry: false, isLocked: false };
const failing = (message) => () => Promise.reject(new Error(message));

async function expectHeldBack(guard, reason) {
  const logIn = vi.fn(async () => undefined);
  await expect(guard.logIn(logIn)).rejects.toThrow(reason);
  expect(logIn).not.toHaveBeenCalled();
}

test.each([
  [{ isLocked: true }, "is locked"],
  [{ isOnFinalTry: true }, "would lock after one more wrong PIN"],
])("no PIN is presented to a token with %j", async (flags, reason) => {
  await expectHeldBack(new PinGuard(emptyFolder().folder, { ...TOKEN, ...flags }, "1234"), reason);
});

test("a login that was never answered counts as refused only if the token has counted a wrong PIN", async () => {
  const { folder } = emptyFolder();
  const guard = (flags) => new PinGuard(folder, { ...TOKEN, ...flags }, "1234");
  for (const _ of [1, 2]) await expect(guard().logIn(failing("no answer"))).rejects.toThrow("no answer");
  await expectHeldBack(guard({ hasRefusedPin: true }), ".unanswered");
});

test("if the state folder cannot be written, the token's own count stops a second try", async () => {
  const state = emptyFolder().write("a file", "");
  const refused = new PinGuard(state, TOKEN, "1234").logIn(failing("C_Login gave CKR_PIN_INCORRECT"));
  await expect(refused).rejects.toThrow("could not be recorded");
  await expectHeldBack(new PinGuard(state, { ...TOKEN, hasRefusedPin: true }, "1234"), "cannot be written");
});

test("a refusal holds for that token only, and its record is the same for many PINs", async () => {
  const scratch = emptyFolder();
  for (let pin = 1000; pin < 1400; pin++) {
    const guard = new PinGuard(scratch.folder, TOKEN, String(pin));
    await guard.logIn(failing("C_Login gave CKR_PIN_INCORRECT")).catch(() => undefined);
  }
  await new PinGuard(scratch.folder, { ...TOKEN, identity: "another" }, "1000").logIn(async () => undefined);
  const records = readdirSync(scratch.path("refused-pins")).map((name) => scratch.read(`refused-pins/${name}`));
  expect(records).toEqual(Array(16).fill(""));
});
