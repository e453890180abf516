import { assertNotThrottled, authenticate } from "../auth/index.ts";
import { audit, type Exchange, HttpError, parseSubmission, readBody } from "../http/index.ts";
import type { Service } from "../pipeline/index.ts";
import { AcmeContext } from "./context.ts";

/** Gives a static user its External Account Binding. */
export async function eab(exchange: Exchange, service: Service, name: string): Promise<Response> {
  const { request, connection, host } = exchange;
  const authority = await service.authority(name, host);
  const context = new AcmeContext(exchange, authority, name, service, 3);
  assertNotThrottled(exchange, authority, service.throttle);
  const body = await readBody(request);
  const fields = body.length > 0 ? parseSubmission(body, request.headers.get("Content-Type") ?? "") : undefined;
  const { caller, method } = await authenticate(exchange, authority, service.throttle, fields);
  const user = (await context.usersNamed(caller.username)).find((each) => each.method === method);
  if (!user)
    throw new HttpError(
      403,
      "forbidden",
      "Only a static user may have a binding, since a token of minutes must not become an account of years",
    );
  audit(connection, "eab_given", { authority: authority.name, user: caller.username, method });
  const binding = await context.keys.binding(user.holder);
  return exchange.json(200, { directory: context.url("directory"), ...binding, valid_hours: authority.validHours });
}
