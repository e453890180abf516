// The process that holds a PKCS#11 session. A module that crashes or hangs takes only this process with it.

import type { NativeError } from "pkcs11js";
import { messageOf } from "../../src/base/index.ts";
import type { SettingsOf } from "../../src/config/index.ts";
import type { SigningAlgorithm } from "../../src/issue/index.ts";
import { replyOf } from "../system/index.ts";
import { Token } from "./token.ts";

export type TokenCall =
  | { readonly open: SettingsOf<"pkcs11"> }
  | "log in"
  | { readonly data: Uint8Array; readonly algorithm: SigningAlgorithm }
  | "close";

let token: Token | undefined;
let failure: unknown;

function close(): void {
  token?.close();
  token = undefined;
}

function answer(call: TokenCall): unknown {
  if (call === "close") return close();
  // Calls that were already sent must not run after a failure, because each signature may present the PIN again.
  if (failure) throw failure;
  try {
    if (call === "log in") return token?.logIn();
    if ("data" in call) return token?.sign(call.data, call.algorithm);
    token = new Token(call.open);
    return token.open();
  } catch (error) {
    const { method } = error as Partial<NativeError>;
    failure = method ? new Error(`${method} gave ${messageOf(error)}`) : error;
    throw failure;
  }
}

// The callback takes the error of a reply to a server that was killed, so that the token is still logged out.
process.on("message", (call: TokenCall) =>
  process.send?.(
    replyOf(() => answer(call)),
    () => undefined,
  ),
);
// A signal to the whole service is for the server, which still signs what is in flight.
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => undefined);
process.on("disconnect", () => {
  close();
  process.exit();
});
