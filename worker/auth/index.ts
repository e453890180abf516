// From credentials to a caller.
export { assertNotThrottled, authenticate, type Identity, rejection } from "./authenticate.ts";
export { jwtMethod } from "./jwt.ts";
export type { Method } from "./method.ts";
export { isSameSecret, staticMethod } from "./static.ts";
export { Throttle } from "./throttle.ts";
