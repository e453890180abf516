// From credentials to a caller.
export { assertNotThrottled, authenticate, type Identity, rejection, unauthenticated } from "./authenticate.ts";
export { openMethod, type ReadyMethod } from "./method.ts";
export { recallCaller, vouchingOf } from "./recall.ts";
export { Throttle } from "./throttle.ts";
