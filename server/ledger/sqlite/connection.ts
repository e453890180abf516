export type SqlValue = string | number | null;

export interface Statement {
  readonly sql: string;
  readonly values: readonly SqlValue[];
}

/** Runs one statement, which commits by itself, and gives its rows. */
export type RunQuery = <Row>(sql: string, values: readonly SqlValue[]) => Promise<Row[]>;

/** What a host provides for a database that speaks SQLite's dialect. Every function throws a LedgerError. */
export interface SqliteConnection {
  readonly query: RunQuery;
  /** For reads that may take long. A host that can read beside its writes runs these where they hold up no write. */
  readonly slowRead?: RunQuery;
  /** Runs the statements as one transaction. */
  transaction(statements: readonly Statement[]): Promise<void>;
}

/** A `?` for each value. Numbered parameters such as `?1` are never used, because some versions of Node cannot bind them. */
export function placeholders(values: readonly unknown[]): string {
  return values.map(() => "?").join(", ");
}
