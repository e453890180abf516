/** A wrong flag, file or config. It ends the command with its message and exit status 2. */
export class UsageError extends Error {}
