#!/usr/bin/env node
import { runProgram } from "./command-parts.ts";
import { program } from "./program.ts";

await runProgram(program);
