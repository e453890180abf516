// npm run mutate [-- --mutate GLOB]. It is too slow for CI.
export default {
  testRunner: "vitest",
  vitest: { configFile: "test/mutation/vitest.config.js", related: false },
  mutate: ["src/{names,validators,issue,authentication}/*.ts", "server/auth/*.ts"],
  // The wording of messages is not stable, so tests do not pin all of it.
  mutator: { excludedMutations: ["StringLiteral"] },
  // A mutant in a constant needs a run of the whole suite to itself.
  ignoreStatic: true,
  // Stryker would read this file through TypeScript's JavaScript API, which version 7 does not have.
  tsconfigFile: "none",
  disableTypeChecks: false,
  concurrency: 2,
  reporters: ["clear-text", "json"],
  clearTextReporter: { reportTests: false, logTests: false },
  jsonReporter: { fileName: "dist/mutation.json" },
  tempDirName: ".kedge/stryker",
};
