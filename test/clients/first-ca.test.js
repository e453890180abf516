// The four commands of docs/first-ca.md, with loopback in place of the CA's name and addresses.

import { chmodSync, copyFileSync, existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { atEnd, emptyFolder } from "../support/fixture.js";
import { CLI, kedge, launch } from "../support/kedge.js";
import { blocksOf, readDoc } from "../support/markdown.js";
import { ROOT, serialOf } from "../support/scratch.js";
import { serving } from "../support/serve.js";
import { eventually, freePort } from "../support/system.js";

test("four commands lead from an empty folder to a host that renews by itself", async () => {
  const [ca, host, programs] = [emptyFolder(), emptyFolder(), emptyFolder()];
  const port = await freePort();
  // This stands in for `npx` in a folder where Kedge is installed. It also gives `init` a free port.
  const npx = `shift; [ "$1" = init ] && set -- "$@" --no-install --port ${port}; exec node "${CLI}" "$@"`;
  chmodSync(programs.write("npx", `#!/bin/sh\n${npx}\n`), 0o755);
  const env = { PATH: [programs.folder, dirname(process.execPath), process.env.PATH].join(":") };
  const [init, serve, token, enrol, ...others] = blocksOf(readDoc("docs/first-ca.md"), "sh").map((command) =>
    command.replace("ca.example.com", "localhost").replace("0.0.0.0", "127.0.0.1").replace("8443", port),
  );
  const run = (folder, command) => {
    const running = launch("sh", ["-c", command], { cwd: folder.folder, env });
    atEnd(() => running.stop());
    return running;
  };
  expect([(await run(ca, init).finished).status, others]).toEqual([0, []]);
  // Twelve seconds, so that the test sees a renewal.
  ca.write("config.json", ca.read("config.json").replace('"valid_hours": 24', `"valid_hours": ${12 / 3600}`));
  const server = run(ca, serve);
  await server.waitFor(/Kedge is serving/);
  const { stdout } = await run(ca, token).finished;
  copyFileSync(join(ROOT, "dist/kedge-client.mjs"), host.path("kedge-client.mjs"));
  run(host, enrol.replace("=TOKEN", `=${stdout.trim()}`));
  const serials = new Set();
  await eventually(
    "a renewal",
    () => existsSync(host.path("db.crt")) && serials.add(serialOf(host.read("db.crt"))).size > 1,
  );
  expect(
    host.openssl(
      "verify",
      "-no_check_time",
      "-CAfile",
      ca.path("ca/root.crt"),
      "-untrusted",
      "db.crt",
      "-verify_hostname",
      "db.example.com",
      "db.crt",
    ),
  ).toContain("OK");
  expect(server.stderr).toBe("");
});

test("the CA's own name outside the policy's domain survives a rotation, and serve warns once a caller can get it", async () => {
  const scratch = emptyFolder();
  await kedge(scratch, [
    "init",
    "--no-install",
    "--domain",
    "example.com",
    "--ca-host",
    "ca.example.org",
    "--team",
    "web",
  ]);
  expect((await kedge(scratch, ["ca", "rotate", "--root", "root"])).status).toBe(0);
  const server = await serving(scratch, undefined, ["--tls-name", "ca.example.org"]);
  expect(server.stderr).toBe("");
  await server.reload(scratch.read("config.json").replace("**.{group}.example.com", "%.example.org"));
  await server.waitFor(
    /own name, ca.example.org, can be had by the user ops and the user web, who could then pose as the CA/,
  );
});
