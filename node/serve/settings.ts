import type { Site } from "../../server/app/index.ts";
import type { Config } from "../../src/config/index.ts";
import type { Ca } from "../../src/issue/index.ts";
import type { NetworkList } from "../../src/names/index.ts";
import type { Environment } from "../../src/secrets/index.ts";
import type { PublicUrl } from "../http/index.ts";

export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

export type TlsSource =
  | { readonly certFile: string; readonly keyFile: string }
  /** The server issues its own certificate for these names, from the authority that `authorityIn` chooses. */
  | { readonly names: readonly string[]; authorityIn(config: Config): string };

/** A config as it was read from disk, with all that is needed to serve it. */
export interface Deployment {
  /** The config's file. Errors name it, and a relative PKCS#11 module is found from its folder. */
  readonly path: string;
  readonly config: Config;
  readonly secrets: Environment;
  readonly site: Site;
  /** Is given the CAs once their keys have signed. It throws a ConfigError if they must not be served. */
  approve(cas: ReadonlyMap<string, Ca>): Promise<void>;
}

export interface ServerSettings {
  /** The folder of the ledger and the archive. */
  readonly state: string;
  readonly main: Endpoint;
  readonly crls: Endpoint | undefined;
  readonly metrics: Endpoint | undefined;
  readonly tls: TlsSource | undefined;
  readonly proxies: NetworkList;
  readonly publicUrl: PublicUrl | undefined;
  /** Is called at start-up and for each reload. Throws a UsageError. */
  readDeployment(): Promise<Deployment>;
  /** These two tell the operator, on standard error. */
  warn(message: string): void;
  reportError(error: unknown): void;
}
