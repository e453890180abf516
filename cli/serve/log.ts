import { fstatSync, writeFileSync } from "node:fs";

const STDOUT = 1;

/** Writes a line to standard output, and returns whether all of it was taken. */
export function lineWriter(): (line: string) => boolean {
  // A full disk under the log must not take the CRL down with it.
  for (const stream of [process.stdout, process.stderr])
    stream.removeAllListeners("error").on("error", () => undefined);
  const isFile = fstatSync(STDOUT).isFile();
  return (line) => {
    try {
      // The stream would pass over a write to a file that was cut short.
      if (isFile) writeFileSync(STDOUT, `${line}\n`);
      else process.stdout.write(`${line}\n`);
      return isFile || !process.stdout.errored;
    } catch {
      return false;
    }
  };
}
