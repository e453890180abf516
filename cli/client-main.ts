#!/usr/bin/env node
// This entry point is bundled into one file with no dependencies, for hosts that only need to get certificates.
import { addClientCommands } from "./client-commands.ts";
import { newProgram, runProgram } from "./command-parts.ts";

const program = newProgram("kedge-client", "Gets and renews certificates from a Kedge.", [
  "kedge-client enrol --help",
  "kedge-client request --help",
]);
addClientCommands(program);
await runProgram(program);
