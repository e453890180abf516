// Serves every current CRL at one URL, which stays the same when a CA is rotated.

import { sha256Hex } from "../../src/base/index.ts";
import { ExpiredCaError } from "../../src/issue/index.ts";
import { type Exchange, HttpError, PEM } from "../http/index.ts";
import type { Service } from "../pipeline/index.ts";

/**
 * An expired CA is left out, because none of its certificates is still valid. Any other fault fails the request, since
 * nginx would refuse every client of a CA whose CRL is missing, while it can carry on with the CRLs that it has.
 */
export async function allCrls(exchange: Exchange, service: Service): Promise<Response> {
  const { request, host, connection } = exchange;
  if ((new URL(request.url).searchParams.get("format") ?? "pem") !== "pem")
    throw new HttpError(400, "bad_format", "Several CRLs can be sent only as PEM. For DER, ask for /v1/crl/CA");
  const names = (await service.neededCas(host)).filter(({ crl }) => crl).map(({ name }) => name);
  const crls = await Promise.all(
    names.map(async (name) => {
      const publisher = await service.crl(name, host).catch((error: unknown) => {
        if (!(error instanceof ExpiredCaError)) throw error;
      });
      return publisher ? [await publisher.current(connection)] : [];
    }),
  );
  // Two CAs in the config may share one certificate, and so one CRL.
  const pemByTag = new Map(crls.flat().map(({ tag, pem }) => [tag, pem]));
  if (pemByTag.size === 0) throw new HttpError(404, "crl_off", 'There is no unexpired CA that has "crl" in its config');
  // The tag is weak, because two servers' signatures on the same CRL differ.
  const headers = { "Cache-Control": "no-cache", ETag: `W/"${await sha256Hex([...pemByTag.keys()].join())}"` };
  if (request.headers.get("If-None-Match") === headers.ETag) return exchange.reply(304, PEM, null, headers);
  return exchange.reply(200, PEM, [...pemByTag.values()].join(""), headers);
}
