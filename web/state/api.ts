// The page's calls to its server. Only `submit` sends any part of the user's CSR.

import { toBinary } from "../../src/base/index.ts";
import { failedFindings, type Report } from "../../src/validator-api/index.ts";

/** Credentials are held only in memory, and are never stored in the browser. */
export interface Credentials {
  readonly user: string;
  readonly secret: string;
  readonly token: string;
}

export const NO_CREDENTIALS: Credentials = { user: "", secret: "", token: "" };
export const BASE: string = document.documentElement.dataset.base ?? "";

const TIMEOUT_MILLISECONDS = 30_000;
const PROXY_HINT = "A proxy may want you to sign in again";

export function urlOf(route: string, authority?: string): string {
  return `${BASE}/v1/${route}${authority === undefined ? "" : `/${encodeURIComponent(authority)}`}`;
}

function authorization({ user, secret, token }: Credentials): Record<string, string> {
  const bearer = token.replace(/[^!-~]/g, "");
  if (bearer) return { Authorization: `Bearer ${bearer}` };
  return user || secret
    ? { Authorization: `Basic ${btoa(toBinary(new TextEncoder().encode(`${user}:${secret}`)))}` }
    : {};
}

function refusalText(report: Report): string {
  return failedFindings(report.results)
    .map(({ message, fix }) => (fix ? `${message}. ${fix}` : message))
    .join(". ");
}

/** Throws an error with a message for the user, unless the reply is a success or a report. */
export async function call(url: string, credentials: Credentials, body?: string | URLSearchParams): Promise<Response> {
  const response = await fetch(url, {
    ...(body !== undefined && { method: "POST", body }),
    headers: { Accept: "application/json", ...authorization(credentials) },
    signal: AbortSignal.timeout(TIMEOUT_MILLISECONDS),
  }).catch(() => {
    throw new Error("The server could not be reached. Check your connection and try again");
  });
  if (response.ok || (response.status === 400 && typeof body === "string")) return response;
  const reply = await response.json().catch(() => undefined);
  if (reply?.verdict === "fail") throw new Error(refusalText(reply));
  throw new Error(reply?.error?.message ?? `The server answered ${response.status}. Try again in a moment`);
}

export async function fetchJson<Reply>(...request: Parameters<typeof call>): Promise<Reply> {
  return await (await call(...request)).json().catch(() => {
    throw new Error(`The reply was not Kedge's. ${PROXY_HINT}`);
  });
}

export type Answer = { readonly pem: string } | { readonly report: Report };

export async function submit(authority: string, credentials: Credentials, csr: string): Promise<Answer> {
  const response = await call(urlOf("sign", authority), credentials, csr);
  if (!response.ok) return { report: await response.json() };
  const pem = await response.text();
  if (!pem.startsWith("-----BEGIN CERTIFICATE-----")) throw new Error(`The reply was not a certificate. ${PROXY_HINT}`);
  return { pem };
}
