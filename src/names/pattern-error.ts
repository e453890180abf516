/** An entry in a policy is invalid. The config loader adds the entry's JSON path to the message. */
export class PatternError extends Error {}
