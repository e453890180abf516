import { availableParallelism } from "node:os";
import { cloudflareTest } from "@cloudflare/vitest-plugin";
import { playwright } from "@vitest/browser-playwright";
import { defineConfig } from "vitest/config";
import { CHROMIUM, LAUNCH_OPTIONS } from "./test/support/browser.js";

process.env.CLOUDFLARE_CF_FETCH_ENABLED = "false";
process.env.WRANGLER_SEND_METRICS = "false";

const project = (name, include, test = {}, rest = {}) => ({
  ...rest,
  test: { name, include, testTimeout: 120_000, hookTimeout: 120_000, ...test },
});
const ENGINE = ["test/src/*.test.js"];

const ON_BOTH_HOSTS = ["test/server/{acme,est,external-keys,hosts,http,overview,quota,revocation}.test.js"];
const inFolder = (name, test) => project(name, [`test/${name}/*.test.js`], test);

const inChromium = project(
  "engine: chromium",
  ENGINE,
  {
    browser: {
      enabled: true,
      headless: true,
      screenshotFailures: false,
      provider: playwright({ launchOptions: LAUNCH_OPTIONS }),
      instances: [{ browser: "chromium" }],
    },
  },
  // Found late, a dependency would make Vite reload the page in the middle of a test.
  { optimizeDeps: { entries: ENGINE } },
);

// The engine's tests change no module, so its files can share them.
const SHARED = { isolate: false };
const inWorkerd = { plugins: [cloudflareTest({ miniflare: { compatibilityDate: "2026-12-01" } })] };

const USUAL = [
  project("engine: node", ENGINE, SHARED),
  project("engine: @peculiar/webcrypto", ENGINE, { ...SHARED, setupFiles: "test/support/use-peculiar.js" }),
  project("engine: workerd", ENGINE, {}, inWorkerd),
  inFolder("server"),
  inFolder("worker"),
  inFolder("cli"),
];
// Each has a script of its own, and runs only when it is named.
const SLOW = [
  ...(CHROMIUM ? [inChromium, inFolder("web")] : []),
  project("server: node", ON_BOTH_HOSTS, { env: { KEDGE_TEST_HOST: "serve" } }),
  inFolder("node"),
  // Its script runs Vitest on that Node, and the tests start `kedge serve` with the Node that runs them.
  project("oldest node", ["test/server/{acme,ledger-contract,overview,revocation}.test.js", "test/node/tls.test.js"], {
    env: { KEDGE_TEST_HOST: "serve" },
  }),
  inFolder("clients"),
  project("deploy", ["test/cli/deploy/*.test.js"]),
  project("analysis", ["test/src/analysis/*.test.js", "test/cli/ledger/*.test.js"]),
  inFolder("package", { testTimeout: 900_000, hookTimeout: 900_000 }),
];

export default defineConfig({
  test: {
    // The default leaves a core idle, while most of these tests wait for other processes.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    globalSetup: "test/support/global-setup.js",
    projects: [...USUAL, ...SLOW.filter(({ test }) => process.argv.includes(test.name))],
  },
});
