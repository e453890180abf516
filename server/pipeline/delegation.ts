// What enrolment tokens and renewals share: how they refuse a credential, and how they answer a repeated request.

import { monotonicNow } from "../../src/base/index.ts";
import { assertNotThrottled, rejection } from "../auth/index.ts";
import { type Exchange, HttpError } from "../http/index.ts";
import type { RecordedCertificate } from "../ledger/index.ts";
import { signerOf } from "./recorded.ts";
import type { ReadyAuthority, Service } from "./service.ts";

/** One request that has a token or a certificate as its credential. */
export class DelegatedRequest {
  readonly exchange: Exchange;
  readonly service: Service;
  readonly authority: ReadyAuthority;

  constructor(exchange: Exchange, service: Service, authority: ReadyAuthority) {
    this.exchange = exchange;
    this.service = service;
    this.authority = authority;
  }

  /** Writes the audit line, and gives the 403. */
  refusal(code: string, message: string, user?: string): HttpError {
    return rejection(this.exchange, this.authority, new HttpError(403, code, message), user);
  }

  /** As `refusal`, for a credential that may be a guess. It counts towards the limit on wrong credentials. */
  wrongGuess(code: string, message: string, claimed: string): HttpError {
    const { exchange, authority, service } = this;
    assertNotThrottled(exchange, authority, service.throttle, claimed);
    service.throttle.recordFailure(exchange.connection.ip, monotonicNow(), claimed);
    return this.refusal(code, message);
  }

  async withChain(recorded: RecordedCertificate): Promise<string> {
    return recorded.pem + ((await signerOf(this.service, this.exchange.host, recorded))?.chain ?? "");
  }
}
