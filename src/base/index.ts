// Helpers for bytes, text and limits, and the platform APIs that the engine uses.
export { bitLength, modularPower, squareRoot, toBigInt } from "./bigint.ts";
export { type Binary, fromBase64, sha256Hex, toBinary, toBytes, toHex, toPem, toUtf8 } from "./bytes.ts";
export { decodeText } from "./decode.ts";
export { Budget, LIMITS, LimitError } from "./limits.ts";
export { type CryptoProvider, cryptoProviderOf, host, type WebCrypto } from "./platform.ts";
export { countOf, escapedJson, listOf, messageOf, printable, shorten } from "./printable.ts";
export { correctTypo, nearest, spellingHint } from "./spelling.ts";
export { DAY, HOUR, MINUTE, monotonicNow, within } from "./time.ts";
export { isRecord, memoize } from "./values.ts";
