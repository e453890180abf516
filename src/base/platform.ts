// The engine compiles without DOM, Node or Workers types. This file declares every platform API that the engine uses.

declare global {
  // The declaration is empty because it merges with each runtime's own AbortSignal type.
  interface AbortSignal {}
}

type Algorithm = string | { name: string; [parameter: string]: unknown };

/** A WebCrypto provider, such as `globalThis.crypto`. */
export interface WebCrypto {
  readonly subtle: object;
  getRandomValues(array: never): unknown;
}

/**
 * The WebCrypto methods that the engine calls. The public `WebCrypto` type is looser, because runtimes' types differ.
 */
export interface CryptoProvider {
  readonly subtle: {
    digest(algorithm: string, data: Uint8Array): Promise<ArrayBuffer>;
    importKey(
      format: string,
      data: Uint8Array,
      algorithm: Algorithm,
      extractable: boolean,
      usages: string[],
    ): Promise<object>;
    sign(algorithm: Algorithm, key: object, data: Uint8Array): Promise<ArrayBuffer>;
    verify(algorithm: Algorithm, key: object, signature: Uint8Array, data: Uint8Array): Promise<boolean>;
  };
  getRandomValues(array: Uint8Array): Uint8Array;
}

interface Host {
  crypto: CryptoProvider;
  AbortController: new () => { readonly signal: AbortSignal; abort(): void };
  performance: { now(): number };
  atob(text: string): string;
  btoa(text: string): string;
  setTimeout(callback: () => void, milliseconds: number): unknown;
  clearTimeout(timer: unknown): void;
  TextDecoder: new (
    encoding?: string,
    options?: { fatal?: boolean; ignoreBOM?: boolean },
  ) => { decode(bytes: Uint8Array): string };
  TextEncoder: new () => { encode(text: string): Uint8Array };
  URL: new (url: string) => { hostname: string; protocol: string; username: string; password: string; href: string };
}

export const host: Host = globalThis as unknown as Host;

export function cryptoProviderOf(crypto: WebCrypto | undefined): CryptoProvider {
  return (crypto as CryptoProvider | undefined) ?? host.crypto;
}
