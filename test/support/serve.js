import { served } from "./fixture.js";
import { allowing, configWith } from "./kedge.js";
import { eventually } from "./system.js";

export function servingConfig(keys = {}, ca = {}, rest = {}) {
  const local = { cert_path: "ca.crt", key_path: "ca.key", crl: {}, ...ca };
  return configWith(
    { default: { ...allowing("%.example.com"), admin_groups: ["admins"], ...keys } },
    { signing_ca: { local }, ...rest },
  );
}

export async function serving(scratch, config, flags = [], options = {}) {
  const server = await served(scratch, config, { command: "serve", flags, ...options });
  const reloads = () => server.audit().filter(({ event }) => /reload/.test(event));
  return Object.assign(server, {
    port: Number(new URL(server.url).port),
    /** Gives the audit line of the outcome. */
    async reload(next) {
      const count = reloads().length;
      if (next) scratch.write("config.json", next);
      process.kill(server.pid, "SIGHUP");
      return await eventually("the reload", () => reloads()[count]);
    },
    metrics: async () => await (await fetch(/Metrics: (\S+)/.exec(server.stdout)[1])).text(),
  });
}
