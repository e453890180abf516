import { existsSync, rmSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { launch } from "../support/kedge.js";

const SCRIPT = fileURLToPath(new URL("load.lua", import.meta.url));
const SAMPLES = ["sample-1", "sample-200"];

export function median(values) {
  return values.toSorted((left, right) => left - right)[values.length >> 1];
}

/**
 * One bounded run of wrk. Only replies with the marker count, and OpenSSL verifies a sample of the certificates.
 * In place of `body`, `bodies(seconds)` gives bodies of one line each, of which none is sent twice.
 * The run ends early if the promise `until` settles.
 */
export async function load(
  scratch,
  { url, body, bodies, headers, marker = "-----BEGIN CERTIFICATE-----", pemOf = (reply) => reply, connections = 16 },
  seconds,
  until,
) {
  for (const sample of SAMPLES) rmSync(scratch.path(sample), { force: true });
  const file = bodies ? scratch.write("bodies.lines", bodies(seconds).join("\n")) : scratch.write("body", body);
  const words = [file, marker, scratch.path("sample-"), ...Object.entries(headers).flat()];
  const wrk = launch("wrk", ["-t1", `-c${connections}`, `-d${seconds}s`, "-s", SCRIPT, url, "--", ...words]);
  const interrupt = () => wrk.stop("SIGINT");
  until?.then(interrupt, interrupt);
  const { stdout, stderr, status } = await wrk.finished;
  if (status !== 0) throw new Error(`wrk failed: ${stdout}${stderr}`);
  const result = JSON.parse(stdout.trim().split("\n").at(-1));
  if (result.good === 0) throw new Error(`${url} gave no good reply`);
  for (const sample of marker.includes("CERTIFICATE") ? SAMPLES : []) {
    if (existsSync(scratch.path(sample))) scratch.verify(pemOf(scratch.read(sample)));
  }
  return { ...result, perSecond: result.good / result.seconds };
}

/** Warms each target, then runs them in turn, round after round, so that a slow spell of the machine hits all alike. */
export async function alternate(scratch, targets, { seconds, rounds }) {
  const runs = Object.fromEntries(Object.keys(targets).map((name) => [name, []]));
  for (const target of Object.values(targets)) await load(scratch, target, target.warmUpSeconds ?? 2);
  for (let round = 0; round < rounds; round++) {
    for (const [name, target] of Object.entries(targets)) runs[name].push(await load(scratch, target, seconds));
  }
  const summary = (results) => ({
    per_second: median(results.map(({ perSecond }) => perSecond)),
    p50_ms: median(results.map(({ p50 }) => p50)),
    p99_ms: median(results.map(({ p99 }) => p99)),
    errors: results.reduce((sum, { bad }) => sum + bad, 0),
  });
  return Object.fromEntries(Object.entries(runs).map(([name, results]) => [name, summary(results)]));
}
