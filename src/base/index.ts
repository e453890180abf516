// Bytes, text, limits, and all that the engine takes from its host.
export { bitLength, modularPower, squareRoot, toBigInt } from "./bigint.ts";
export { type Binary, fromBase64, sha256Hex, toBinary, toBytes, toHex, toPem } from "./bytes.ts";
export { decodeText } from "./decode.ts";
export { LIMITS } from "./limits.ts";
export { host, type Provider, providerOf, type WebCrypto } from "./platform.ts";
export { countOf, inertJson, listOf, messageOf, printable, shorten } from "./printable.ts";
export { spellingHint } from "./spelling.ts";
export { isRecord } from "./values.ts";
