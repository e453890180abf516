import type { AwsCredentials, CredentialSource } from "../../server/signers/index.ts";
import { messageOf } from "../../src/base/index.ts";
import { fetchThroughProxy } from "../network/index.ts";

/** The SDK sets no limit of its own, and does not refresh again while one refresh is waiting. */
const STS_TIMEOUT_MILLISECONDS = 5000;

interface SdkRequest {
  readonly method: string;
  readonly protocol: string;
  readonly hostname: string;
  readonly port?: number;
  readonly path: string;
  readonly query?: Record<string, string>;
  readonly headers: Record<string, string>;
  readonly body?: string;
}

/**
 * Sends the SDK's requests to STS and IAM Identity Center by the same proxy rules as the requests to KMS. The SDK asks
 * the container and instance metadata services itself, never through a proxy.
 */
const requestHandler = {
  async handle({ method, protocol, hostname, port, path, query, headers, body }: SdkRequest) {
    const url = new URL(`${protocol}//${hostname}${port ? `:${port}` : ""}${path}`);
    url.search = String(new URLSearchParams(query));
    const signal = AbortSignal.timeout(STS_TIMEOUT_MILLISECONDS);
    try {
      const reply = await fetchThroughProxy(url.href, {
        method,
        headers,
        body: body ?? null,
        redirect: "manual",
        signal,
      });
      const bytes = new Uint8Array(await reply.arrayBuffer());
      return { response: { statusCode: reply.status, headers: Object.fromEntries(reply.headers), body: bytes } };
    } catch (error) {
      throw new Error(`${url.origin} could not be reached: ${messageOf((error as Error).cause ?? error)}`);
    }
  },
};

async function loadProvider(region: string): Promise<() => Promise<AwsCredentials>> {
  const { defaultProvider } = await import("@aws-sdk/credential-provider-node").catch(() => {
    throw new Error(
      "that needs @aws-sdk/credential-provider-node, an optional dependency. Run `npm install @aws-sdk/credential-provider-node`",
    );
  });
  return defaultProvider({
    // Another program may replace the credentials in the shared files.
    ignoreCache: true,
    // STS is asked in the key's region, and so in its partition, unless the profile names a region.
    parentClientConfig: { region: async () => region },
    clientConfig: { requestHandler },
  });
}

/** The SDK is loaded at first use. It keeps the credentials, and refreshes them before they expire. */
export function credentialChain(region: string): CredentialSource {
  let provider: ReturnType<typeof loadProvider> | undefined;
  return {
    async get() {
      provider ??= loadProvider(region);
      return await (await provider)();
    },
    discard() {
      provider = undefined;
    },
  };
}
