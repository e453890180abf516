// From credentials to a caller.
export { assertNotThrottled, authenticate, type Identity, rejection } from "./authenticate.ts";
export { openMethod, type ReadyMethod } from "./method.ts";
export { Throttle } from "./throttle.ts";
