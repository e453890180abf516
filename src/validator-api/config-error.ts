import { printable } from "../base/index.ts";

export interface ConfigProblem {
  /** A JSON path such as `signing_ca.local.valid_hours`, or a line and column. */
  readonly path: string;
  readonly message: string;
}

/** Everything that is wrong with a config, a policy or a CA. */
export class ConfigError extends Error {
  override readonly name: string = "ConfigError";
  readonly problems: readonly ConfigProblem[];

  constructor(problems: readonly ConfigProblem[]) {
    super(problems.map(({ path, message }) => printable(path ? `${path}: ${message}` : message)).join("\n"));
    this.problems = problems;
  }
}

export type Path = readonly PropertyKey[];

export function formatPath(path: Path): string {
  return path
    .map((key, index) => {
      if (typeof key === "string" && /^[\w$-]+$/.test(key)) return index === 0 ? key : `.${key}`;
      return `[${JSON.stringify(key)}]`;
    })
    .join("");
}

/** Gathers problems, so that one run reports them all. */
export class Problems {
  readonly list: ConfigProblem[] = [];
  readonly #seen = new Set<string>();

  add(path: Path, message: string): void {
    const problem = { path: formatPath(path), message };
    // Duplicates are dropped, because two schemas may validate the same value.
    if (this.#seen.size < this.#seen.add(`${problem.path} ${message}`).size) this.list.push(problem);
  }

  throwIfAny(): void {
    if (this.list.length > 0) throw new ConfigError(this.list);
  }
}

export function configError(path: Path, message: string): ConfigError {
  return new ConfigError([{ path: formatPath(path), message }]);
}
