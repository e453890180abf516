// Lets `npm start` and `npm test` work on a fresh clone. It is plain JavaScript, as it runs before anything is installed.
import { spawnSync } from "node:child_process";
import { statSync } from "node:fs";

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

// An install writes both lock files at about the same time, in either order, so a small difference is ignored.
const SAME_INSTALL_MILLISECONDS = 5000;
if (modified("package-lock.json") > modified("node_modules/.package-lock.json") + SAME_INSTALL_MILLISECONDS) {
  const { status } = spawnSync("npm ci --include=dev --no-audit --no-fund --loglevel=error", {
    stdio: "inherit",
    shell: true,
  });
  process.exitCode = status ?? 1;
}
