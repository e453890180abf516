// Loads a config as it is in a git commit, together with that commit's plugins and CA certificates.

import { spawnSync } from "node:child_process";
import { copyFileSync, existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { UsageError } from "../../node/system/index.ts";
import { memoize, messageOf } from "../../src/base/index.ts";
import { isFileSecret } from "../../src/secrets/index.ts";
import { loadProject, type Project, readProjectFile } from "./project.ts";

/** Returns git's output, or throws a UsageError with git's own message. */
function git(words: readonly string[], cwd: string, env: object = {}): string {
  const done = spawnSync("git", words, { cwd, env: { ...process.env, ...env }, encoding: "utf8" });
  if (done.status === 0) return done.stdout.replace(/\n$/, "");
  throw new UsageError(done.error ? `git could not be run: ${messageOf(done.error)}` : done.stderr.trim());
}

/** Splits `main:config.json`. A file that exists under such a name is a file, and so is a path with a drive letter. */
function revisionAndPath(argument: string): [revision: string, path: string] | undefined {
  const [, revision, path] = /^([^:-][^:]*):(.+)$/s.exec(argument) ?? [];
  if (revision === undefined || path === undefined || isAbsolute(argument) || existsSync(argument)) return undefined;
  return [revision, path];
}

function isInside(path: string): boolean {
  return !isAbsolute(path) && !/^\.\.(?:[\\/]|$)/.test(path);
}

/** Copies what the config needs from the commit into `copy`, and returns the config's path there. */
async function checkOut(revision: string, path: string, copy: string): Promise<string> {
  const top = git(["rev-parse", "--show-toplevel"], ".");
  // As in git itself, the path starts at the top of the repository unless it starts with ./ or ../
  const config = /^\.\.?\//.test(path) ? join(git(["rev-parse", "--show-prefix"], "."), path) : path;
  const tree = join(copy, "tree");
  const withIndex = (...words: string[]): string => git(words, top, { GIT_INDEX_FILE: join(copy, "index") });
  const extract = (...files: string[]): string => withIndex("checkout-index", "--force", `--prefix=${tree}/`, ...files);
  const isCommitted = (file: string): boolean => withIndex("--literal-pathspecs", "ls-files", "--", file) !== "";
  withIndex("read-tree", `${revision}^{tree}`);
  if (!isInside(config) || !isCommitted(config)) throw new UsageError(`${revision} has no file ${config}`);
  extract("--", config);
  const { plugins, signing_ca } = await readProjectFile(join(tree, config));
  if (plugins.length > 0) {
    extract("--all");
    // Packages are not committed, so plugins import the installed ones.
    for (let folder = dirname(config), done = false; !done; done = folder === ".", folder = dirname(folder)) {
      const [installed, link] = [join(top, folder, "node_modules"), join(tree, folder, "node_modules")];
      if (existsSync(installed) && !existsSync(link)) symlinkSync(installed, link, "junction");
    }
  }
  for (const { cert, cert_path } of Object.values(signing_ca)) {
    const written = isFileSecret(cert) ? cert.file : cert_path;
    const file = written && relative(top, resolve(top, dirname(config), written));
    if (!file || !isInside(file)) continue;
    if (isCommitted(file)) extract("--", file);
    else if (existsSync(join(top, file))) {
      // A certificate that git does not track has no earlier version, so the present file is used.
      mkdirSync(dirname(join(tree, file)), { recursive: true });
      copyFileSync(join(top, file), join(tree, file));
    }
  }
  return join(tree, config);
}

/**
 * A secret file is rarely committed, so both configs mean the file in the working tree. A file that was copied from the
 * commit, or that has changed since the commit, keeps its path in the copy.
 */
function inWorkingTree(file: string, revision: string, copy: string): string {
  const inRepository = relative(join(copy, "tree"), file);
  if (existsSync(file) || !isInside(inRepository)) return file;
  const top = git(["rev-parse", "--show-toplevel"], ".");
  const changed = git(["--literal-pathspecs", "diff", "--name-only", `${revision}^{tree}`, "--", inRepository], top);
  return changed === "" ? join(top, inRepository) : file;
}

/** Loads a file, or `REF:PATH` from the git repository of the current folder. */
export async function loadProjectOrRevision(argument: string): Promise<Project> {
  const parts = revisionAndPath(argument);
  if (!parts) return await loadProject(argument);
  const copy = mkdtempSync(join(tmpdir(), "kedge-diff-"));
  // The CA's certificate is read later, so the copy stays until the command ends.
  process.once("exit", () => rmSync(copy, { recursive: true, force: true }));
  try {
    return await loadProject(
      await checkOut(...parts, copy),
      memoize((file: string) => inWorkingTree(file, parts[0], copy)),
    );
  } catch (error) {
    if (error instanceof Error)
      error.message = `${argument}: ${error.message.replaceAll(join(copy, "tree") + sep, "")}`;
    throw error;
  }
}
