#!/usr/bin/env node
import { CommanderError } from "commander";
import { ConfigError } from "../src/kit/index.ts";
import { program } from "./program.ts";
import { Exit, Failure, UsageError } from "./system/exit.ts";
import { printError } from "./system/terminal.ts";

// As in `kedge certs | head`: the reader has what it wanted.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? Exit.pass : Exit.usage;
  else {
    const isExpected = error instanceof UsageError || error instanceof ConfigError || error instanceof Failure;
    printError(isExpected ? error : ((error as Error).stack ?? error));
    process.exitCode = error instanceof Failure ? Exit.fail : Exit.usage;
  }
}
