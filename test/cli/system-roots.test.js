// The system's bundle of roots is replaced by a stand-in, since a test must not change the real one.
import { once } from "node:events";
import { createServer } from "node:https";
import { expect, test, vi } from "vitest";
import { send } from "../../cli/client/transport.ts";
import { atEnd, folderWithCa } from "../support/fixture.js";

const standIns = vi.hoisted(() => new Map());
vi.mock("node:fs", async (original) => {
  const fs = await original();
  const redirected = (name) => (path, options) => fs[name](standIns.get(path) ?? path, options);
  return { ...fs, existsSync: redirected("existsSync"), readFileSync: redirected("readFileSync") };
});

test("a client trusts a root once it is in the system's bundle", async () => {
  const scratch = folderWithCa();
  const words = "req -x509 -CA ca.crt -CAkey ca.key -newkey ed25519 -nodes -keyout tls.key -out tls.crt -subj /CN=a";
  scratch.openssl(...words.split(" "), "-addext", "subjectAltName=IP:127.0.0.1");
  const server = createServer({ cert: scratch.read("tls.crt"), key: scratch.read("tls.key") }, (_, reply) =>
    reply.end(),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  atEnd(() => server.close());
  vi.stubEnv("no_proxy", "*");
  const get = () => send(`https://127.0.0.1:${server.address().port}/`, { headers: {} }, {});
  await expect(get()).rejects.toThrow("unable to verify");
  standIns.set("/etc/ssl/certs/ca-certificates.crt", scratch.path("ca.crt"));
  expect((await get()).status).toBe(200);
});
