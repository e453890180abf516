export type SqlValue = string | number | null;

export interface Statement {
  readonly sql: string;
  readonly values: readonly SqlValue[];
}

/** Runs one statement, which commits by itself, and gives its rows. */
export type RunQuery = <Row>(sql: string, values: readonly SqlValue[]) => Promise<Row[]>;

/** What a host provides for a database that speaks SQLite's dialect. Both functions throw a LedgerError. */
export interface SqliteConnection {
  readonly query: RunQuery;
  /** Runs the statements as one transaction. */
  transaction(statements: readonly Statement[]): Promise<void>;
}
