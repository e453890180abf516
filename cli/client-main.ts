#!/usr/bin/env node
// Built into one file with no dependencies, for hosts that only need certificates.
import { addClientCommands } from "./client-commands.ts";
import { newProgram, runProgram } from "./command-parts.ts";

const program = newProgram("kedge-client", "Gets and renews certificates from a Kedge.", [
  "kedge-client request --help",
]);
addClientCommands(program);
await runProgram(program);
