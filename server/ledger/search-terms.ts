// What a search asks for.
import { shorten, spellingHint } from "../../src/base/index.ts";
import { lowerAscii, matchesPieces } from "../../src/names/index.ts";
import type { Row } from "./entry.ts";
import { searchKey, serialKey } from "./names.ts";

const SEARCH_PARAMETERS = [
  "name",
  "serial",
  "caller",
  "expires_after",
  "expires_before",
  "outcome",
  "limit",
  "cursor",
  "archived",
] as const;

export type Search = Partial<Record<(typeof SEARCH_PARAMETERS)[number], string | undefined>>;

/** A search that is malformed. The message says how, and is fit for whoever made it. */
export class SearchError extends Error {}

export function searchOf(parameters: URLSearchParams): Search {
  for (const name of parameters.keys()) {
    if (!(SEARCH_PARAMETERS as readonly string[]).includes(name)) {
      throw new SearchError(`"${shorten(name)}" is not a search parameter. ${spellingHint(name, SEARCH_PARAMETERS)}`);
    }
    if (parameters.getAll(name).length > 1) throw new SearchError(`"${name}" is a duplicate`);
  }
  return Object.fromEntries(parameters);
}

function timeOf(name: string, text: string): number {
  const time = /^\d{4}-\d\d-\d\d(?:T[\d:.]+(?:Z|[+-]\d\d:\d\d))?$/.test(text) ? Date.parse(text) : Number.NaN;
  if (Number.isNaN(time))
    throw new SearchError(`${name} must be a date or time such as 2030-01-31 or 2030-01-31T12:00:00Z`);
  return time;
}

const DEFAULT_PAGE = 100;
export const MAX_PAGE_SIZE = 200;

/** A row's place in the order of all searches, which is latest first. */
export type Position = readonly [expires_at: number, id: number];

export function isBefore(one: Position, other: Position): boolean {
  return one[0] < other[0] || (one[0] === other[0] && one[1] < other[1]);
}

export interface SearchTerms {
  /** An authority's present name and its former names. */
  readonly authorities: readonly string[];
  readonly outcome: "issued" | "refused";
  /** An exact name. */
  readonly name: string | undefined;
  /** For a name pattern, the texts between its wildcards. */
  readonly pieces: readonly string[] | undefined;
  readonly serial: string | undefined;
  readonly caller: string | undefined;
  readonly after: number | undefined;
  /** Only rows before this position match. */
  readonly before: Position | undefined;
  readonly limit: number;
  readonly isArchiveWanted: boolean;
}

/** Throws a SearchError for a malformed search. */
export function termsOf(authority: string | readonly string[], search: Search): SearchTerms {
  const {
    name,
    serial,
    caller,
    expires_after,
    expires_before,
    outcome = "issued",
    cursor,
    archived = "false",
  } = search;
  const limit = Number(search.limit ?? DEFAULT_PAGE);
  if (!Number.isInteger(limit) || limit < 1 || limit > MAX_PAGE_SIZE)
    throw new SearchError(`limit must be from 1 to ${MAX_PAGE_SIZE}`);
  if (outcome !== "issued" && outcome !== "refused") throw new SearchError("outcome must be issued or refused");
  if (archived !== "true" && archived !== "false") throw new SearchError("archived must be true or false");
  if (cursor !== undefined && !/^\d{1,15}-\d{1,15}$/.test(cursor))
    throw new SearchError("cursor must be the next_cursor of an earlier page");
  const bounds = [
    ...(cursor === undefined ? [] : [cursor.split("-").map(Number) as unknown as Position]),
    ...(expires_before === undefined ? [] : [[timeOf("expires_before", expires_before), 0] as const]),
  ];
  const isPattern = name?.includes("%");
  return {
    authorities: [authority].flat(),
    outcome,
    name: name === undefined || isPattern ? undefined : searchKey(name),
    pieces: isPattern
      ? lowerAscii(
          (name as string)
            .split(".")
            .map((label) => (label.includes("%") ? label : searchKey(label)))
            .join("."),
        )
          .replace(/\.$/, "")
          .split("%")
      : undefined,
    serial: serial === undefined ? undefined : serialKey(serial),
    caller,
    after: expires_after === undefined ? undefined : timeOf("expires_after", expires_after),
    before: bounds.sort((one, other) => (isBefore(one, other) ? -1 : 1))[0],
    limit,
    isArchiveWanted: archived === "true",
  };
}

export function isWanted({ name, pieces, serial, caller, after }: SearchTerms, row: Row): boolean {
  const names: string[] = name !== undefined || pieces ? JSON.parse(row.names) : [];
  return (
    (name === undefined || names.includes(name)) &&
    (!pieces || names.some((each) => matchesPieces(pieces, each))) &&
    (serial ?? row.serial) === row.serial &&
    (caller ?? row.caller) === row.caller &&
    (after === undefined || row.expires_at > after)
  );
}
