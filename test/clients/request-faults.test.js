// `kedge request` on a host with damaged files or a wrong clock.
import { createPrivateKey } from "node:crypto";
import { chmodSync, linkSync, statSync } from "node:fs";
import { expect, test } from "vitest";
import { atEnd, folderWithCa } from "../support/fixture.js";
import { allowing, CLI, configWith, launch, SECRET } from "../support/kedge.js";
import { serving } from "../support/serve.js";
import { findProgram } from "../support/system.js";

const scratch = folderWithCa();
scratch.ca("online", { parent: "ca" });
const online = { cert_path: "online.crt", key_path: "online.key" };
const policy = { ...allowing("%.example.com"), admin_groups: ["admins"] };
const server = await serving(
  scratch,
  configWith(
    { default: policy, backdated: { ...policy, signing_ca: "backdated" } },
    { signing_ca: { local: online, backdated: { ...online, backdate_seconds: 7 * 86_400 } } },
  ),
);

/** `clock` shifts the client's time, as in "+2d". */
function request(stem, words = [], clock = undefined) {
  const files = ["--key", `${stem}.key`, "--cert", `${stem}.crt`];
  const command = [process.execPath, CLI, "request", `${stem}.example.com`, "--url", server.url, "--user", "ops"];
  const [program, ...rest] = [...(clock ? ["faketime", "-f", clock] : []), ...command, ...files, ...words];
  const running = launch(program, rest, { cwd: scratch.folder, env: { KEDGE_SECRET: SECRET } });
  atEnd(() => running.stop());
  return running;
}
const run = (...parameters) => request(...parameters).finished;
const markersOf = (file) =>
  scratch
    .read(file)
    .match(/-----[^\n]*/g)
    .join()
    .replace(/-+|CERTIFICATE| /g, "");
const modeOf = (file) => statSync(scratch.path(file)).mode & 0o777;
const WROTE = { status: 0, stdout: expect.stringContaining("Wrote") };
const KEPT = { status: 0, stdout: expect.stringContaining("not due yet") };

test("a file that was cut off is repaired, even if its certificate is whole and not due", async () => {
  await run("cut");
  const [chain, key] = [scratch.read("cut.crt"), scratch.read("cut.key")];
  for (const [damaged, markers] of [
    [chain.slice(0, -200), "BEGIN,END,BEGIN,END"],
    [chain + chain.slice(0, 100), "BEGIN,END,BEGIN,END"],
    [chain.replaceAll("\n", "\r"), "BEGIN,END,BEGIN,END"],
    [Buffer.from(`\ufeff${chain}`, "utf16le"), "BEGIN,END,BEGIN,END"],
    [chain + key.slice(0, 100), "BEGIN,END,BEGIN,END,BEGINPRIVATEKEY,ENDPRIVATEKEY"],
  ]) {
    scratch.write("cut.crt", damaged);
    expect([await run("cut", ["--if-due"]), markersOf("cut.crt")]).toMatchObject([WROTE, markers]);
  }
  expect([await run("cut", ["--if-due"]), scratch.read("cut.crt")]).toMatchObject([KEPT, expect.stringContaining(key)]);
  scratch.write("cut.crt", `${chain}-----BEGIN DH PARAMETERS-----\nAAAA`);
  expect((await run("cut", ["--if-due"])).stderr).toContain("The DH PARAMETERS block of cut.crt was cut off");
});

test.each([
  ["empty", 0o644, 0o600, []],
  ["grouped", 0o640, 0o640, []],
  ["linked", 0o666, 0o600, []],
  ["shared", 0o644, 0o600, ["--cert", "shared.key"]],
])("a first key in the %s file is not readable by everyone", async (stem, before, after, words) => {
  chmodSync(scratch.write(`${stem}.key`, "\n"), before);
  if (stem === "linked") linkSync(scratch.path("linked.key"), scratch.path("link.key"));
  expect([await run(stem, words), modeOf(`${stem}.key`)]).toMatchObject([{ ...WROTE, stderr: "" }, after]);
});

test("a key of another type than --key-type, or that everyone can read, is kept with a warning", async () => {
  await run("typed");
  const key = scratch.read("typed.key");
  chmodSync(scratch.path("typed.key"), 0o644);
  const flags = ["--key-type", "ed25519"];
  expect(await run("typed", flags)).toMatchObject({
    ...WROTE,
    stderr: expect.stringMatching(/typed.key is ec-p256, and is kept.*lets every user read it/s),
  });
  expect([await run("typed", [...flags, "--if-due"]), scratch.read("typed.key")]).toMatchObject([KEPT, key]);
  await run("typed", [...flags, "--if-due", "--new-key"]);
  expect([createPrivateKey(scratch.read("typed.key")).asymmetricKeyType, modeOf("typed.key")]).toEqual([
    "ed25519",
    0o644,
  ]);
});

test("a CA's long backdating does not make a certificate due, or too long for --valid-hours", async () => {
  const flags = ["--ra", "backdated", "--if-due", "--valid-hours", "2"];
  expect([await run("slow", flags), await run("slow", flags)]).toMatchObject([WROTE, KEPT]);
});

test.skipIf(!findProgram("faketime"))("renewal goes by the server's time, and warns of the host's clock", async () => {
  const warning = (words) => ({ stderr: expect.stringContaining(`clock is about ${words} the server's`) });
  const watching = request("skewed", ["--watch"], "+2d");
  await watching.waitFor(/Wrote/);
  expect(await run("skewed", ["--if-due"], "+2d")).toMatchObject({ ...KEPT, ...warning("2 days ahead of") });
  expect(await run("skewed", ["--if-due"], "-5h")).toMatchObject({ ...KEPT, ...warning("5 hours behind") });
  // A client that went by its own clock would have renewed again after a second.
  await new Promise((resolve) => setTimeout(resolve, 1500));
  expect(watching).toMatchObject(warning("2 days ahead of"));
  expect((await server.certs("name=skewed.example.com")).json.entries).toHaveLength(1);
});
