import { type Exchange, HttpError, PEM } from "../http/index.ts";
import type { Service } from "../pipeline/index.ts";

export async function crl(exchange: Exchange, service: Service, name: string): Promise<Response> {
  const { request, host, connection } = exchange;
  const format = new URL(request.url).searchParams.get("format") ?? "der";
  if (format !== "der" && format !== "pem") throw new HttpError(400, "bad_format", "format must be der or pem");
  const current = await (await service.crl(name, host)).current(connection);
  // The ETag is weak, because two servers' signatures on the same CRL differ.
  const headers = { "Cache-Control": "no-cache", ETag: `W/"${current.tag}"` };
  const type = format === "pem" ? PEM : "application/pkix-crl";
  if (request.headers.get("If-None-Match") === headers.ETag) return exchange.reply(304, type, null, headers);
  return exchange.reply(200, type, current[format], headers);
}
