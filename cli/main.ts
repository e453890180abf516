#!/usr/bin/env node

// SIGHUP would end `kedge serve` while its code is still loading. It has read no config by then, so it has none to reload.
if (process.argv[2] === "serve") {
  process.on("SIGHUP", () => undefined);
  // On an older Node this is the child of `rerunOnNewerNode`, which holds SIGHUP back until it hears this.
  process.send?.("handles SIGHUP");
}

const [{ runProgram }, { program }] = await Promise.all([import("./command-parts.ts"), import("./program.ts")]);
await runProgram(program);

export {};
