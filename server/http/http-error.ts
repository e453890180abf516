/** A reply other than a certificate or a report. The message is sent to the caller, so it holds no secret. */
export class HttpError extends Error {
  readonly status: number;
  readonly code: string;
  readonly headers: Readonly<Record<string, string>>;

  constructor(status: number, code: string, message: string, headers: Record<string, string> = {}) {
    super(message);
    this.status = status;
    this.code = code;
    this.headers = headers;
  }
}

export function unavailable(code: string, message: string): HttpError {
  return new HttpError(503, code, message, { "Retry-After": "5" });
}

export function badBody(message: string): HttpError {
  return new HttpError(400, "bad_body", message);
}

export function logUnavailable(): HttpError {
  return unavailable(
    "log_unavailable",
    "The audit log cannot be written, and there is no ledger, so nothing is issued",
  );
}

export function logStalled(): HttpError {
  return unavailable(
    "log_unavailable",
    "The program that reads the audit log has stopped reading, so nothing is issued",
  );
}
