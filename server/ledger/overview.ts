// The figures of the operator's view.

/** Hourly counts are kept for this long. */
export const MAX_OVERVIEW_HOURS: number = 30 * 24;

export interface OverviewPeriod {
  readonly now: number;
  /** How many hours to count decisions for. The current hour is the last of them. */
  readonly hours: number;
  /** A name is listed as not renewed if its last certificate expires, or expired, within this many hours of now. */
  readonly noticeHours: number;
}

export interface UnrenewedNames {
  /** The names that expire first, or that expired last. */
  readonly names: readonly {
    readonly name: string;
    readonly not_after: string;
    readonly serial: string;
    readonly caller: string;
  }[];
  readonly count: number;
  /** False if there were too many certificates to look at them all, so that `count` may be too low. */
  readonly complete: boolean;
}

export interface LedgerOverview {
  /** The start of the first hour asked for, and of the first that has a count. */
  readonly since: string;
  readonly counted_since: string | null;
  /** Hours with no decision are left out. */
  readonly hours: readonly { readonly start: string; readonly issued: number; readonly refused: number }[];
  readonly reasons: readonly { readonly validator: string; readonly code: string; readonly count: number }[];
  /** How near to now an expiry must be for the two lists. */
  readonly notice_hours: number;
  readonly expiring: UnrenewedNames;
  readonly expired: UnrenewedNames;
}

/** The reply of `GET /v1/overview/:ra`. */
export interface Overview extends LedgerOverview {
  readonly now: string;
  readonly ca: {
    readonly subject: string;
    readonly not_after: string;
    readonly expiring: boolean;
    readonly crl: boolean;
  };
}
