// One port: its time limits, and a stop that finishes what is in flight.

import { once } from "node:events";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import { createServer as createTlsServer, type Server as TlsServer } from "node:https";
import type { AddressInfo, Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { monotonicNow } from "../../src/base/index.ts";
import { UsageError } from "../system/index.ts";

/** These limits are in milliseconds. */
export const TIME_LIMITS = {
  handshake: 10_000,
  headers: 10_000,
  request: 20_000,
  idle: 15_000,
  /** For a client that does not read its reply. This is longer than the signer and the ledger together may take. */
  stalled: 90_000,
  stop: 30_000,
};

export interface TlsPair {
  readonly cert: string;
  readonly key: string;
  /** If there are any of these CAs, a client is asked for a certificate from them. The app validates that certificate. */
  readonly ca?: string[];
}

export type Handler = (request: IncomingMessage, response: ServerResponse) => Promise<void>;

export class Listener {
  readonly #server: Server | TlsServer;
  readonly #scheme: string;
  readonly #limits: typeof TIME_LIMITS;
  readonly #sockets = new Set<Socket>();
  readonly #inFlight = new Set<ServerResponse>();

  constructor(handler: Handler, tls?: TlsPair, limits: typeof TIME_LIMITS = TIME_LIMITS) {
    const options = {
      headersTimeout: limits.headers,
      requestTimeout: limits.request,
      keepAliveTimeout: limits.idle,
      connectionsCheckingInterval: limits.headers / 10,
    };
    this.#limits = limits;
    this.#scheme = tls ? "https" : "http";
    this.#server = tls
      ? createTlsServer({
          ...options,
          ...tls,
          requestCert: Boolean(tls.ca?.length),
          rejectUnauthorized: false,
          handshakeTimeout: limits.handshake,
        })
      : createServer(options);
    this.#server.timeout = limits.stalled;
    this.#server.on("connection", (socket: Socket) => {
      this.#sockets.add(socket.once("close", () => this.#sockets.delete(socket)));
    });
    this.#server.on("request", (request: IncomingMessage, response: ServerResponse) => {
      if (!this.#server.listening) response.shouldKeepAlive = false;
      this.#inFlight.add(response);
      // A decision is still put on record after its client has gone.
      const closed = new Promise((resolve) => response.once("close", resolve));
      void Promise.allSettled([handler(request, response), closed]).then(() => this.#inFlight.delete(response));
    });
  }

  /**
   * Returns the URL, or throws a UsageError. `onError` hears of later errors, such as running out of file descriptors,
   * after which the listener goes on with the connections that it has.
   */
  async listen(host: string, port: number, onError: (error: Error) => void = () => undefined): Promise<string> {
    await once(this.#server.listen({ host, port, backlog: 2048 }), "listening").catch(
      (error: NodeJS.ErrnoException) => {
        throw new UsageError(
          error.code === "EADDRINUSE"
            ? `Port ${port} is in use. Choose another`
            : `Cannot listen on ${host}, port ${port}: ${error.message}`,
        );
      },
    );
    this.#server.on("error", onError);
    return `${this.#scheme}://${host.includes(":") ? `[${host}]` : host}:${(this.#server.address() as AddressInfo).port}`;
  }

  /** Connections that are already open keep the earlier certificate. */
  useCertificate(tls: TlsPair): void {
    (this.#server as TlsServer).setSecureContext(tls);
    // Node reads this property for each new connection, and has no method that changes it.
    Object.assign(this.#server, { requestCert: Boolean(tls.ca?.length) });
  }

  /** Returns how many requests had to be cut off. */
  async stop(): Promise<number> {
    this.#server.close();
    for (const response of this.#inFlight) response.shouldKeepAlive = false;
    for (const deadline = monotonicNow() + this.#limits.stop; this.#inFlight.size > 0 && monotonicNow() < deadline; )
      await sleep(20);
    for (const socket of this.#sockets) socket.destroy();
    return this.#inFlight.size;
  }
}
