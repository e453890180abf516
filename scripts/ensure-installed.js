// Lets `npm start` and `npm test` work on a fresh clone. It is plain JavaScript, as it runs before anything is installed.
import { spawnSync } from "node:child_process";
import { statSync } from "node:fs";

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

// npm writes the second file at the end of every install, just before or after the first.
const SAME_INSTALL_MILLISECONDS = 5000;
if (modified("package-lock.json") > modified("node_modules/.package-lock.json") + SAME_INSTALL_MILLISECONDS) {
  const { status } = spawnSync("npm ci --include=dev --no-audit --no-fund --loglevel=error", {
    stdio: "inherit",
    shell: true,
  });
  process.exitCode = status ?? 1;
}
