import { expect, test } from "vitest";
import { comparePolicies, whoCan } from "../../../src/analysis/access/index.ts";
import { loadConfig } from "../../../src/config/index.ts";
import { CSRS, callersOf, csrsFor, FRAMES, refusers, requestIn, requestOf, usualFrames } from "./brute-force.js";
import { changed, configOf, NAMES, randomPolicy, seeded } from "./random-policies.js";

const PAIRS = Number(process.env.PAIRS ?? 2000);
const SEED = Number(process.env.SEED ?? 20261220);

function loaded(written) {
  const config = loadConfig(configOf(written));
  const surveyed = { config, chains: new Map(), code: new Map() };
  return { written, surveyed, authority: config.authorities.get("default"), callers: callersOf(written) };
}

/** Every name in the usual frame, and for the first that is signed, every frame. */
async function* gainsOf(before, after) {
  const usual = usualFrames(after.written);
  for (const [who, caller] of after.callers) {
    let frames = FRAMES;
    for (const csr of CSRS) {
      if ((await refusers(after.authority, requestIn(csr, ...usual), caller)).length > 0) continue;
      for (const frame of frames) {
        const request = requestIn(csr, ...usual, frame);
        if (frame !== FRAMES[0] && (await refusers(after.authority, request, caller)).length > 0) continue;
        const earlier = before.callers.get(who);
        const refusedBy = earlier ? await refusers(before.authority, request, earlier) : ["authentication"];
        if (refusedBy.length === 0) continue;
        const entries = [];
        await refusers(after.authority, request, caller, (_, matched) => entries.push(...matched));
        // A gain in the frame is no business of the entry that the name matched.
        yield { who, request: request.key, refusedBy, entries: frame === FRAMES[0] ? entries : [] };
      }
      frames = FRAMES.slice(0, 1);
    }
  }
}

/** Returns the validators that refuse the examples under `before`. */
async function checkExamples(changes, before, after, context) {
  const shown = new Set();
  for (const { example, message } of changes.filter(({ example }) => example)) {
    const { user, groups, claims = {} } = example;
    const callerUnder = ({ written }) => ({ username: user, groups: groups ?? written.users[user] ?? [], claims });
    const request = requestOf(example);
    // A policy test makes these for real.
    if (example.csr.extensions || !request.csr.publicKey.type) continue;
    const refusedBy = await refusers(before.authority, request, callerUnder(before));
    const seen = [await refusers(after.authority, request, callerUnder(after)), refusedBy.length > 0];
    expect(seen, `${message} ${JSON.stringify(example)} ${context}`).toEqual([[], true]);
    for (const validator of refusedBy) shown.add(validator);
  }
  return shown;
}

// What a policy test cannot show: who is let in, a CSR that no tool makes, and what is added to a certificate.
const WITHOUT_EXAMPLE =
  /certificates for|claims that now give|fixup|what \w+ refuses|DSA|RSA (1024|keys)|basicConstraints|asks for none/;

async function checkDirection(changes, before, after, seen, context) {
  const shown = await checkExamples(changes, before, after, context);
  const messages = changes.map(({ message }) => message).join("\n");
  // A policy test gives its caller the same groups under both configs.
  const hasOtherGroups = before.written.token?.groups_claim !== after.written.token?.groups_claim;
  for (const { message, example } of changes)
    if (!example && !hasOtherGroups) expect(message, context).toMatch(WITHOUT_EXAMPLE);
  let isGained = false;
  for await (const gain of gainsOf(before, after)) {
    const [kind, name] = gain.who.split(" ");
    const isCallerNamed = messages.includes(kind === "user" ? `the user ${name}` : "tokens of idp");
    const isEntryNamed = gain.entries.some((entry) => messages.includes(` ${entry}, such as`));
    const isReported = isCallerNamed || isEntryNamed || gain.refusedBy.some((validator) => shown.has(validator));
    if (!isReported) expect.fail(`Missed ${JSON.stringify(gain)} in\n${messages}\n${context}`);
    isGained = true;
  }
  seen[isGained ? "gained" : changes.length > 0 ? "gainedOutsideUniverse" : "same"]++;
}

test(`diff agrees with brute force on ${PAIRS} pairs of random policies`, { timeout: 600_000 }, async () => {
  const random = seeded(SEED);
  const seen = { gained: 0, gainedOutsideUniverse: 0, same: 0 };
  for (let pair = 0; pair < PAIRS; pair++) {
    const written = randomPolicy(random);
    const [old, next] = [written, changed(written, random)].map(loaded);
    const context = `pair ${pair}\n${JSON.stringify(old.written)}\n${JSON.stringify(next.written)}`;
    const { widened, narrowed, undecided } = await comparePolicies(old.surveyed, next.surveyed);
    expect(undecided, context).toEqual([]);
    await checkDirection(widened, old, next, seen, context);
    await checkDirection(narrowed, next, old, seen, context);
  }
  expect(Math.min(seen.gained, seen.same)).toBeGreaterThan(PAIRS / 3);
});

async function canGet({ written, authority }, csrs, caller) {
  for (const csr of csrs) {
    if ((await refusers(authority, requestIn(csr, ...usualFrames(written)), caller)).length === 0) return true;
  }
  return false;
}

/** The claims that a condition asks for, as [claim, value]. */
const partsOf = (condition) => [...condition.matchAll(/(\w+) (?:is|includes) "([^"]*)"/g)].map((part) => part.slice(1));

test(`who-can agrees with brute force on ${PAIRS} random policies`, { timeout: 600_000 }, async () => {
  const random = seeded(SEED + 1);
  const seen = { user: 0, token: 0, refused: 0 };
  for (let round = 0; round < PAIRS; round++) {
    const policy = loaded(randomPolicy(random));
    // A subject that must hold a CN needs one that the universe may lack, which would prove nothing.
    const needsCompany = policy.written.validators.server_group || policy.written.validators.subject?.required.length;
    for (const name of random.some(NAMES, 4, 4)) {
      const [, type, value] = /^(\w+):(.*)$/.exec(name);
      const { grants } = await whoCan(policy.surveyed, { type, value });
      const context = `${name} ${JSON.stringify(grants)}\n${JSON.stringify(policy.written)}`;
      const conditions = grants.filter(({ method }) => method).map(({ condition }) => partsOf(condition));
      for (const [who, caller] of policy.callers) {
        const kind = who.split(" ")[0];
        const fits = ([claim, wanted]) => [caller.claims[claim]].flat().includes(wanted);
        const isListed =
          kind === "user"
            ? grants.some(({ user }) => user === caller.username)
            : conditions.some((parts) => parts.every(fits));
        const can = await canGet(policy, csrsFor(name), caller);
        if (can || !needsCompany) expect(isListed, `${who} ${context}`).toBe(can);
        seen[can ? kind : "refused"]++;
      }
    }
  }
  expect(Math.min(...Object.values(seen))).toBeGreaterThan(PAIRS / 8);
});
