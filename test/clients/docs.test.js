// The README's example and the recipes, run as they are written but for their ports.

import { chmodSync, existsSync, globSync, mkdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { atEnd, emptyFolder } from "../support/fixture.js";
import { CLI, kedge, launch } from "../support/kedge.js";
import { blocksOf, readDoc } from "../support/markdown.js";
import { ROOT } from "../support/scratch.js";
import { findProgram, freePort } from "../support/system.js";
import { identityProvider } from "../support/tokens.js";

// A recipe that fails halfway would leave its servers behind.
const CLEAN_UP = "trap 'kill $CA $DB $CADDY 2>/dev/null || true' EXIT";

function project() {
  const scratch = emptyFolder();
  mkdirSync(scratch.path("node_modules/.bin"), { recursive: true });
  symlinkSync(CLI, scratch.path("node_modules/.bin/kedge"));
  return scratch;
}

/** The project's own programs come first on the path, so that a real kubectl is never run. */
function shell(scratch, commands) {
  const PATH = [scratch.path("node_modules/.bin"), dirname(process.execPath), process.env.PATH].join(":");
  const running = launch("sh", ["-ec", `exec 2>&1\n${CLEAN_UP}\n${commands}`], {
    cwd: scratch.folder,
    env: { PATH, HOME: scratch.folder },
  });
  atEnd(() => running.stop());
  return running.finished;
}

/** Answers as a cluster does to the three things that the recipe asks. */
async function addKubectl(scratch) {
  const { method, token } = await identityProvider("https://kubernetes.default.svc.cluster.local", "RS256");
  const account = { namespace: "shop", serviceaccount: { name: "api" } };
  const answers = {
    "get --raw /.well-known/openid-configuration": JSON.stringify({ issuer: method.issuer }),
    "get --raw /openid/v1/jwks": JSON.stringify({ keys: [{ ...method.keys[0], use: "sig", alg: "RS256", kid: "a" }] }),
    "create token api --namespace shop --audience kedge": await token({
      aud: ["kedge"],
      sub: "system:serviceaccount:shop:api",
      "kubernetes.io": account,
    }),
  };
  const choices = Object.entries(answers).map(([words, answer]) => `"${words}") echo '${answer}';;`);
  chmodSync(
    scratch.write("node_modules/.bin/kubectl", `#!/bin/sh\ncase "$*" in ${choices.join("\n")} *) exit 1;; esac`),
    0o755,
  );
}

const [preamble, ...recipes] = readDoc("docs/recipes.md").split(/^## /m);

for (const recipe of recipes) {
  const lacksClient = ["certbot", "caddy"].some((client) => recipe.includes(`\n${client} `) && !findProgram(client));
  test.skipIf(lacksClient)(
    `the recipe "${recipe.split("\n")[0]}" prints what it says, and lint finds nothing`,
    async () => {
      const scratch = project();
      await addKubectl(scratch);
      const ports = { 8787: await freePort(), 8443: await freePort() };
      const commands = blocksOf(preamble + recipe, "sh")
        .join("")
        .replace(/8787|8443/g, (port) => ports[port]);
      const { status, stdout } = await shell(scratch, commands);
      expect([status, blocksOf(recipe, "text").length > 0], stdout).toEqual([0, true]);
      for (const shown of blocksOf(recipe, "text")) expect(stdout).toContain(shown.trim());
      const lint = await kedge(scratch, ["lint"]);
      expect(lint.status, lint.stdout).toBe(0);
    },
  );
}

test("the README's example prints what it says", async () => {
  const scratch = project();
  scratch.write("config.json", readDoc("config.json"));
  const lines = blocksOf(readDoc("README.md"), "console").join("").split("\n");
  const commands = lines.flatMap((line) => (line.startsWith("$ ") ? `${line.slice(2)} || true` : []));
  const { stdout } = await shell(scratch, commands.join("\n"));
  const shown = lines.filter((line) => !line.startsWith("$ ") && line !== "");
  expect([shown.length > 4, shown.filter((line) => !stdout.split("\n").includes(line))], stdout).toEqual([true, []]);
});

test("every link between the docs leads to a file, and to a heading in it", () => {
  const anchorsOf = (path) =>
    [...readDoc(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const links = globSync(["*.md", "docs/*.md"], { cwd: ROOT }).flatMap((doc) =>
    [...readDoc(doc).matchAll(/\]\((?!https:)([^)#]*)#?([^)]*)\)/g)].map(([, path, anchor]) => ({
      doc,
      path: path ? join(dirname(doc), path) : doc,
      anchor,
    })),
  );
  expect(links.length).toBeGreaterThan(50);
  expect(
    links.filter(({ path, anchor }) => !existsSync(join(ROOT, path)) || (anchor && !anchorsOf(path).includes(anchor))),
  ).toEqual([]);
});
