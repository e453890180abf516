// `diff` on a ledger of hosts that have no secret.

import { expect, test } from "vitest";
import { folderWithCa } from "../../support/fixture.js";
import { allowing, kedge, SECRET } from "../../support/kedge.js";
import { serving, servingConfig } from "../../support/serve.js";

const scratch = folderWithCa();
const configOf = (keys, ops) =>
  servingConfig(
    { enrolment_tokens: { groups: ["admins"] }, renewal: {}, valid_hours: 72, ...keys },
    {},
    ops && { authentication: { ops } },
  );
const user = (more) => ({ backend: "static", user: "ops", secret: SECRET, groups: ["admins"], ...more });
const server = await serving(scratch, configOf());
const made = await kedge(scratch, ["token", "api.example.com", "--url", server.url, "--user", "ops"], {
  env: { KEDGE_SECRET: SECRET },
});
await kedge(scratch, ["enrol", "--key", "api.key", "--cert", "api.crt"], { env: { KEDGE_TOKEN: made.stdout } });
await kedge(scratch, ["renew", "--cert", "api.crt"]);

async function diff(old, next) {
  return await kedge(scratch, ["diff", scratch.write("old.json", old), scratch.write("new.json", next)]);
}

test.each([
  ['does not have "renewal"', configOf({ renewal: undefined })],
  ["more than 1 day after its first certificate", configOf({ renewal: { max_days: 1 } })],
  ["does not have this user", configOf({}, user({ user: "other" }))],
  ["matches no allowed name", configOf(allowing("%.example.org"))],
])("both the enrolled and the renewed certificate break where NEW says: %s", async (why, next) => {
  const { status, stdout } = await diff(configOf(), next);
  expect([status, stdout.match(/would fail to renew: api/g)?.length, stdout]).toEqual([
    1,
    2,
    expect.stringContaining(why),
  ]);
});

test("another secret, no further tokens, and a shorter validity break no renewal", async () => {
  const next = configOf({ enrolment_tokens: undefined, valid_hours: 1 }, user({ secret: `${SECRET}2` }));
  expect(await diff(configOf(), next)).toMatchObject({ status: 0 });
});

test("without renewal, an enrolled host depends on its maker's next token", async () => {
  const { stdout } = await diff(
    configOf({ renewal: undefined }),
    configOf({ renewal: undefined, enrolment_tokens: undefined }),
  );
  expect(stdout).toMatch(/would fail to renew: api.*not in enrolment_tokens.groups/s);
});
