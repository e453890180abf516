import * as v from "valibot";
import { isRecord } from "../base/index.ts";
import { choice, dictionary, either, type Schema } from "../validator-api/index.ts";
import type { AuthenticationBackend, AuthenticationMethod } from "./backend.ts";
import { jwtBackend } from "./jwt.ts";
import { staticBackend } from "./static.ts";

/** Every authentication backend, by the name that `backend` has in the config. */
const BACKENDS: ReadonlyMap<unknown, AuthenticationBackend> = new Map([
  ["static", staticBackend],
  ["jwt", jwtBackend],
]);

const unknownBackend = v.pipe(
  dictionary(v.unknown()),
  v.object(
    { backend: choice([...BACKENDS.keys()] as string[], "an authentication backend that Kedge has") },
    "is required",
  ),
) as unknown as Schema<never>;

/** Reads one entry under `authentication`, with the backend that the entry names. */
export const authenticationMethod: Schema<AuthenticationMethod> = either(
  [...BACKENDS.values()],
  (input) => (isRecord(input) && BACKENDS.get(input.backend)) || unknownBackend,
);
