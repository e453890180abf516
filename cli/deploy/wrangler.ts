// Runs Wrangler, and reads its output to learn what it did.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { open, rm } from "node:fs/promises";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { shownPath, UsageError } from "../../node/system/index.ts";
import type { Project } from "../project/project.ts";
import { Failure } from "../system/exit.ts";
import { paint, print } from "../system/terminal.ts";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

export class Interrupted extends Failure {}

export class Wrangler {
  readonly configPath: string;
  readonly environment: string | undefined;
  readonly #project: Project;
  readonly #scratch: string;

  /** `scratch` is a private folder, which the caller removes. */
  constructor(project: Project, environment: string | undefined, scratch: string) {
    const paths = [project.folder, process.cwd()].flatMap((folder) =>
      ["json", "jsonc", "toml"].map((type) => join(folder, `wrangler.${type}`)),
    );
    const path = paths.find(existsSync);
    if (!path)
      throw new UsageError(`There is no wrangler.toml in ${shownPath(project.folder)}. \`kedge init\` writes one`);
    this.configPath = path;
    this.environment = environment ?? (process.env.CLOUDFLARE_ENV || undefined);
    this.#project = project;
    this.#scratch = scratch;
  }

  /** With `captured`, it returns Wrangler's output, and Wrangler gets no terminal on which to ask questions. */
  async run(words: readonly string[], { captured = false, env = {} } = {}): Promise<string> {
    const program = join(dirname(createRequire(import.meta.url).resolve("wrangler/package.json")), "bin/wrangler.js");
    const all = [...words, ...(this.environment ? ["--env", this.environment] : [])];
    print(paint("quiet", `wrangler ${all.join(" ")}`));
    const child = spawn(process.execPath, [program, ...all], {
      cwd: dirname(this.configPath),
      // Wrangler runs `kedge build`, which must build this config.
      env: { ...process.env, ...env, KEDGE_CONFIG: this.#project.path },
      stdio: captured ? ["ignore", "pipe", "inherit"] : "inherit",
    });
    let isInterrupted = false;
    const interrupt = (): void => {
      isInterrupted = true;
      child.kill("SIGTERM");
    };
    for (const signal of SIGNALS) process.on(signal, interrupt);
    const [output, [status]] = await Promise.all([child.stdout?.toArray() ?? [], once(child, "exit")]);
    for (const signal of SIGNALS) process.off(signal, interrupt);
    if (isInterrupted)
      throw new Interrupted(`Stopped during \`wrangler ${words[0]}\`. Cloudflare may or may not have taken that step`);
    if (status !== 0)
      throw new Failure(
        `\`wrangler ${words.slice(0, words[0] === "secret" ? 2 : 1).join(" ")}\` failed. Its message is above`,
      );
    return Buffer.concat(output).toString();
  }

  /**
   * Returns the ID of the new Worker version, or undefined if none was made. The exit status is not enough, because
   * Wrangler also exits with 0 when the user answers no to one of its questions.
   */
  async deploy(secrets: Readonly<Record<string, string>>, isDry: boolean): Promise<string | undefined> {
    const [path, output] = [join(this.#scratch, "secrets.json"), join(this.#scratch, "output.jsonl")];
    const file = await open(path, "wx", 0o600);
    try {
      // On Linux the file is unlinked before the secrets are written, so that not even SIGKILL leaves them on disk.
      const descriptor = `/proc/${process.pid}/fd/${file.fd}`;
      const isUnlinked = existsSync(descriptor);
      if (isUnlinked) await rm(path);
      await file.writeFile(JSON.stringify(secrets));
      const words = [
        ...(Object.keys(secrets).length > 0 ? ["--secrets-file", isUnlinked ? descriptor : path] : []),
        ...(isDry ? ["--dry-run"] : []),
      ];
      await this.run(["deploy", ...words], { env: { WRANGLER_OUTPUT_FILE_PATH: output } });
    } finally {
      await file.close();
      await rm(path, { force: true });
    }
    const lines = existsSync(output) ? readFileSync(output, "utf8").split("\n").filter(Boolean) : [];
    return lines.map((line) => JSON.parse(line)).findLast(({ type }) => type === "deploy")?.version_id ?? undefined;
  }

  /** Returns the code that Wrangler would upload. */
  async bundle(): Promise<string> {
    const folder = join(this.#scratch, "bundle");
    await this.run(["deploy", "--dry-run", "--outdir", folder], { captured: true });
    const scripts = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((name) => /\.m?js$/.test(name));
    return scripts.map((name) => readFileSync(join(folder, name), "utf8")).join();
  }

  /** Runs a command that prints a JSON list, and returns that list. */
  async list(words: readonly string[]): Promise<unknown[]> {
    const output = await this.run(words, { captured: true });
    // A notice may come before the list.
    const list = /^\[(?:\]|$.*^\])/ms.exec(output)?.[0];
    if (!list) throw new Failure(`\`wrangler ${words.slice(0, 2).join(" ")}\` did not give a list`);
    return JSON.parse(list);
  }

  async secretNames(): Promise<string[]> {
    return ((await this.list(["secret", "list", "--format", "json"])) as { name: string }[]).map(({ name }) => name);
  }
}
