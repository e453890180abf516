/** Bounds on untrusted input. Each is checked before the work that it bounds. */
export const LIMITS = {
  bodyBytes: 262_144,
  derBytes: 65_536,
  names: 1000,
  nesting: 32,
  oidBytes: 128,
  rsaBits: 16_384,
  dsaBits: 3072,
  validatorMilliseconds: 10_000,
} as const;
