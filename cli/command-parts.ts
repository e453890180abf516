// These options and helpers are shared by the `kedge` CLI and the single-file `kedge-client`.

import { Command, CommanderError, InvalidArgumentError, Option } from "commander";
import { UsageError } from "../node/system/index.ts";
import { messageOf } from "../src/base/index.ts";
import { HOURS_EXPECTED, parseHours, SignerError } from "../src/issue/index.ts";
import { ConfigError } from "../src/validator-api/index.ts";
import { Exit, Failure } from "./system/exit.ts";
import { printError } from "./system/terminal.ts";

export type Loader = () => Promise<{ run(...parameters: never[]): Promise<number> }>;

export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function hoursOf(text: string): number {
  const hours = parseHours(text);
  if (!hours) throw new InvalidArgumentError(`It ${HOURS_EXPECTED}.`);
  return hours;
}

export function withCredentials(
  target: Command,
  userHelp = "the user, whose secret is in KEDGE_SECRET or --secret-file",
): Command {
  return withTransport(target)
    .option("--user <name>", userHelp)
    .option("--secret-file <file>", "a file that holds the user's secret")
    .option("--token-file <file>", "a file that holds a bearer token, in place of KEDGE_TOKEN");
}

export const HOURS_HELP = "a validity to ask for, no longer than the authority's";

export const JSON_HELP = "print JSON, for programs";

export function withTransport(target: Command): Command {
  return target
    .option("--ca-file <file>", "trust only this root for the server's own certificate")
    .option("--header-file <file>", "further headers to send, one Name: value on each line");
}

export function configOption(): Option {
  return new Option("--config <file>", "the config").env("KEDGE_CONFIG").default("config.json");
}

function examplesText(examples: readonly string[]): string {
  return `\nExamples:\n${examples.map((example) => `  ${example}`).join("\n")}`;
}

export function newProgram(name: string, description: string, examples: readonly string[]): Command {
  const statuses = "Exit status: 0 pass, 1 refused or failed, 2 wrong usage or config, 3 incomplete.";
  return new Command(name)
    .description(description)
    .version(KEDGE_VERSION)
    .exitOverride()
    .addHelpText("after", `${examplesText(examples)}\n\n${statuses}`);
}

/** A command's code is loaded only when it runs. */
export function addCommand(
  parent: Command,
  usage: string,
  description: string,
  examples: readonly string[],
  load: Loader,
): Command {
  return parent
    .command(usage)
    .description(description)
    .addHelpText("after", examplesText(examples))
    .action(async (...parameters) => {
      process.exitCode = await (await load()).run(...(parameters as never[]));
    });
}

function explain(error: unknown): unknown {
  if ([UsageError, ConfigError, Failure, SignerError].some((kind) => error instanceof kind)) return error;
  const [, missing] = /^Cannot find (?:package|module) '(esbuild|miniflare|wrangler)\b/.exec(messageOf(error)) ?? [];
  if (missing)
    return `This needs ${missing}, an optional dependency that is not installed. Run \`npm install --include=optional\`, or where npm runs on Node 20, \`npx kedge init\``;
  return (error as Error).stack ?? error;
}

export async function runProgram(program: Command): Promise<void> {
  // A closed pipe is not an error. It means that the reader has read enough, as in `kedge certs | head`.
  process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE") throw error;
  });
  try {
    await program.parseAsync();
  } catch (error) {
    if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? Exit.pass : Exit.usage;
    else {
      printError(explain(error));
      process.exitCode = error instanceof Failure ? Exit.fail : Exit.usage;
    }
  }
}
