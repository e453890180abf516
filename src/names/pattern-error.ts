/** An entry of a policy that cannot be used. Config loading adds the JSON path. */
export class PatternError extends Error {}
