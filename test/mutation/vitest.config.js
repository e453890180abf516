import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    globalSetup: "test/support/global-setup.js",
    include: ["test/src/*.test.js", "test/server/authenticate.test.js"],
    // The slowest tests, which would run for nearly every mutant.
    exclude: ["test/src/{properties,cost}.test.js"],
    testNamePattern: /^(?!.*(?:2,000 in a row|get through 256 KiB))/,
    testTimeout: 30_000,
  },
});
