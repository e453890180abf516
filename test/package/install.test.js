// Kedge as a user gets it: from a tarball, from git, or as a fresh clone, on the machine's own Node.
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect, test } from "vitest";
import { atEnd, emptyFolder } from "../support/fixture.js";
import { basic, launch } from "../support/kedge.js";
import { blocksOf, readDoc } from "../support/markdown.js";
import { ROOT } from "../support/scratch.js";
import { freePort } from "../support/system.js";

// npm has put this checkout's newer Node on the path, and its own settings in the environment.
const USER_ENVIRONMENT = {
  ...Object.fromEntries(
    Object.keys(process.env)
      .filter((name) => /^(?:npm_|NODE$|INIT_CWD$)/.test(name))
      .map((name) => [name, undefined]),
  ),
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.includes("node_modules"))
    .join(delimiter),
};

function shell(scratch, commands, env) {
  const running = launch("sh", ["-ec", commands], { cwd: scratch.folder, env: { ...USER_ENVIRONMENT, ...env } });
  atEnd(() => running.stop());
  return running;
}

async function succeeds(scratch, commands, env) {
  const { status, stdout, stderr } = await shell(scratch, commands, env).finished;
  expect(status, `${commands}\n${stdout}${stderr}`).toBe(0);
  return stdout;
}

const packed = emptyFolder();
await succeeds(
  packed,
  'cd "$ROOT" && npm pack --silent --pack-destination "$OLDPWD" && cd "$OLDPWD" && mv kedge-*.tgz kedge.tgz',
  { ROOT },
);
const TARBALL = packed.path("kedge.tgz");

test.each([
  ["a tarball", TARBALL],
  ["a git URL", `git+file://${ROOT}`],
])("from %s: init, test, and start with a custom validator", async (_, KEDGE) => {
  const scratch = emptyFolder();
  await succeeds(scratch, 'npm install --prefix . --no-audit --no-fund "$KEDGE" && npx --no kedge init', { KEDGE });
  // It must stay optional, as it needs a compiler.
  expect(scratch.read("package.json")).not.toContain("pkcs11js");
  const config = { ...JSON.parse(scratch.read("config.json")), plugins: ["./validators.ts"] };
  config.registration_authority.default.validators.name_count = { most: 2 };
  scratch.write("config.json", config);
  await succeeds(scratch, "cp node_modules/kedge/docs/examples/validators.ts .");
  expect(await succeeds(scratch, "npm test")).toMatch(/\d+ passed, 0 failed/);

  const server = shell(scratch, "npm start", { PORT: "0" });
  const [, url] = await server.waitFor(/Kedge is serving (\S+)\n/);
  const headers = basic("ops", scratch.read(".kedge/development/KEDGE_OPS_SECRET"));
  const sign = async (body) => await (await fetch(`${url}/v1/sign/default`, { method: "POST", body, headers })).text();
  expect(scratch.verify(await sign(scratch.request("a")), ".kedge/development/ca.crt")).toContain("OK");
  expect(await sign(scratch.request("b", { san: "DNS:a.example.com,DNS:b.example.com" }))).toContain("too_many_names");
  await server.stop();

  // Plain `node` is the machine's own, however old. `test` has to find the project's newer one by itself.
  const cli = "node node_modules/kedge/dist/cli/main.js";
  await succeeds(
    scratch,
    `${cli} lint && ${cli} check a.csr --ip ::1 && ${cli} test && npx --no wrangler deploy --dry-run`,
  );
  scratch.write(
    "use.mts",
    `import { compilePolicy, type Report } from "kedge";
     import { createApp } from "kedge/worker";
     const report: Report = (await compilePolicy({ validators: {} }).check("")).report;
     createApp({ config: {} }).scheduled satisfies object;
     // @ts-expect-error
     report.verdict satisfies number;`,
  );
  const tsc = `"${process.execPath}" "${join(ROOT, "node_modules/typescript/bin/tsc")}"`;
  await succeeds(
    scratch,
    `${tsc} --noEmit --strict --module nodenext --target es2023 --types '' use.mts && ${tsc} --noEmit --strict --module preserve validators.ts`,
  );
  const exported = await succeeds(
    scratch,
    `node --input-type=module -e '
    const before = Object.getOwnPropertyNames(globalThis).length;
    const engine = await import("kedge");
    console.log(Object.keys(engine).join(), Object.getOwnPropertyNames(globalThis).length - before, Object.keys(await import("kedge/worker")).join());'`,
  );
  expect(exported).toBe(
    "ConfigError,ValidationError,compilePolicy,defineSigner,defineValidator,loadPolicies,loadSigner 0 createApp\n",
  );
});

test("the guide's commands run, and print what it says", async () => {
  const blocks = (language) => blocksOf(readDoc("docs/guide.md"), language);
  const author = ["AUTHOR", "COMMITTER"].flatMap((role) => [
    [`GIT_${role}_NAME`, "test"],
    [`GIT_${role}_EMAIL`, "test@example.com"],
  ]);
  const env = { KEDGE: TARBALL, PORT: String(await freePort()), ...Object.fromEntries(author) };
  const output = await succeeds(emptyFolder(), blocks("sh").join(""), env);
  expect(blocks("text").length).toBeGreaterThan(2);
  for (const shown of blocks("text")) expect(output).toContain(shown);
});

test("`npm start` on a fresh clone prints commands that get a certificate", async () => {
  const scratch = emptyFolder();
  const server = shell(scratch, 'git clone --quiet "$ROOT" . && npm start', { ROOT, PORT: "0" });
  const [commands] = await server.waitFor(/^ {2}openssl req.*-enddate$/ms, 600);
  expect(await succeeds(scratch, commands)).toContain("api.example.com");
  await server.stop();
  expect(await succeeds(scratch, "git status --porcelain")).toBe("");
});

test("without its optional dependencies, the library, check, serve and the one-file client run, and build says what it lacks", async () => {
  const scratch = emptyFolder();
  await succeeds(scratch, 'npm install --prefix . --omit=optional --no-audit --no-fund "$KEDGE"', { KEDGE: TARBALL });
  expect(
    ["wrangler", "miniflare", "esbuild", "workerd"].filter((name) => existsSync(scratch.path(`node_modules/${name}`))),
  ).toEqual([]);
  scratch.request("a");
  const commands = `cp node_modules/kedge/config.json . && npx --no kedge check a.csr --ip ::1
    node --input-type=module -e 'await import("kedge"); await import("kedge/worker")'
    node node_modules/kedge/dist/kedge-client.mjs request --help`;
  await succeeds(scratch, commands);
  const server = shell(scratch, `"${process.execPath}" node_modules/kedge/dist/cli/main.js serve --port 0`);
  const [, url] = await server.waitFor(/Kedge is serving (\S+)\n/);
  expect([(await fetch(url)).status, (await fetch(`${url}/healthz`)).status]).toEqual([200, 200]);
  await server.stop();
  const { status, stderr } = await shell(scratch, "npx --no kedge build").finished;
  expect([status, stderr]).toEqual([2, expect.stringContaining("npm install --include=optional")]);
});
