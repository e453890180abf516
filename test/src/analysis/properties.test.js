// Set PAIRS for a longer run, SEED for other pairs, and SHOW_UNDECIDED to print each pair that is left undecided.
import { expect, inject, test } from "vitest";
import { comparePolicies, whoCan } from "../../../src/analysis/access/index.ts";
import { readCaChain } from "../../../src/issue/index.ts";
import { BUILT_IN } from "../../../src/validators/index.ts";
import {
  callerOf,
  csrOf,
  loaded,
  NAMES,
  placementsOf,
  randomCredentials,
  signed,
  signedRequests,
} from "./brute-force.js";
import { changed, randomPolicy, seeded, VALIDATORS } from "./random-policies.js";

const PAIRS = Number(process.env.PAIRS ?? 800);
const SEED = Number(process.env.SEED ?? 20261220);
const NO_TIME_LIMIT = { timeout: 0 };
const [root] = await readCaChain(inject("cas")["P-256"].cert, crypto);

/** A request that `after` signs, and that `before` refuses or signs less for. */
function gainOf(before, after, random) {
  for (const credentials of randomCredentials(after.written, random)) {
    const [earlier, caller] = [callerOf(before, credentials), callerOf(after, credentials)];
    for (const request of caller ? signedRequests(after, caller) : []) {
      const had = signed(before, request, earlier);
      if (!had || signed(after, request, caller).some((item) => !had.includes(item)))
        return { credentials, ...request, csr: undefined };
    }
  }
  return undefined;
}

function checkExamples(changes, before, after, context) {
  for (const { example, message } of changes.filter(({ example }) => example)) {
    const { user, groups, claims = {} } = example;
    const request = { ...example, csr: csrOf(JSON.stringify(example.csr)) };
    const signs = (each) =>
      signed(each, request, { username: user, groups: groups ?? each.written.users[user] ?? [], claims });
    expect([!!signs(before), !!signs(after)], `${message} ${JSON.stringify(example)} ${context}`).toEqual([
      false,
      true,
    ]);
  }
}

// Who may read the policy is no part of the brute force, and must not hide a silence about signing.
const aboutSigning = (changes) => changes.filter(({ right = "sign" }) => right === "sign");

test("the random policies use every built-in validator", () => {
  expect(Object.keys(VALIDATORS).sort()).toEqual(Object.keys(BUILT_IN).sort());
});

test(`diff is never silent about a widening in ${PAIRS} pairs of random policies`, NO_TIME_LIMIT, async () => {
  const random = seeded(SEED);
  const seen = { widened: 0, proved: 0, undecided: 0, foundByBruteForce: 0 };
  const silent = [];
  for (let pair = 0; pair < PAIRS; pair++) {
    const written = randomPolicy(random);
    const versions = [written, changed(written, random)].map((each) => loaded(each, root));
    const [old, next] = random.chance(0.5) ? versions : versions.toReversed();
    const context = `pair ${pair}\n${JSON.stringify(old.written)}\n${JSON.stringify(next.written)}`;
    const { widened, narrowed, undecided } = await comparePolicies(old.surveyed, next.surveyed);
    expect(JSON.stringify([narrowed, undecided]), context).not.toContain("the analysis failed");
    checkExamples(widened, old, next, context);
    checkExamples(narrowed, next, old, context);
    const isProved = aboutSigning([...widened, ...undecided]).length === 0;
    seen[undecided.length > 0 ? "undecided" : isProved ? "proved" : "widened"]++;
    // Each claim of silence is put to the brute force. So is every tenth widening, to show that the brute force can see.
    const gain = (isProved || pair % 10 === 0) && gainOf(old, next, random);
    const loss = aboutSigning(narrowed).length === 0 && gainOf(next, old, random);
    if (gain && !isProved) seen.foundByBruteForce++;
    if ((gain && isProved) || loss) silent.push(`${JSON.stringify(loss || gain)} in ${context}`);
    if (process.env.SHOW_UNDECIDED && undecided.length > 0) console.log(undecided[0].message, context);
  }
  console.log({ ...seen, silent: silent.length });
  expect(silent.slice(0, 3)).toEqual([]);
  expect(seen.undecided).toBeLessThanOrEqual(PAIRS / 20);
  expect(Math.min(seen.widened, seen.proved)).toBeGreaterThan(PAIRS / 4);
  expect(seen.foundByBruteForce).toBeGreaterThan(seen.widened / 20);
});

function isListed(grants, caller) {
  const holds = ([, claim, wanted]) =>
    [caller.claims[claim] ?? []].flat().some((value) => value.toLowerCase() === wanted.toLowerCase());
  return grants.some(({ user, method, condition }) =>
    caller.method
      ? method === caller.method && [...condition.matchAll(/(\w+) (?:is|includes) "([^"]*)"/g)].every(holds)
      : user === caller.username,
  );
}

test(`who-can leaves nobody out in ${PAIRS} random policies`, NO_TIME_LIMIT, async () => {
  const random = seeded(SEED + 1);
  const seen = { user: 0, token: 0, refused: 0, listedBeyondBruteForce: 0, withCaveat: 0 };
  const missing = [];
  for (let round = 0; round < PAIRS; round++) {
    const policy = loaded(randomPolicy(random), root);
    const callers = randomCredentials(policy.written, random).flatMap((each) => callerOf(policy, each) ?? []);
    for (const name of random.some(NAMES, 3, 3)) {
      const [, type, value] = /^(\w+):(.*)$/.exec(name);
      const { grants } = await whoCan(policy.surveyed, { type, value });
      expect(JSON.stringify(grants)).not.toContain("the analysis failed");
      if (grants.some(({ caveat }) => caveat)) seen.withCaveat++;
      for (const caller of callers) {
        const can = !signedRequests(policy, caller, placementsOf(name)).next().done;
        const listed = isListed(grants, caller);
        if (can && !listed) missing.push(JSON.stringify({ name, caller, grants, policy: policy.written }));
        seen[can ? (caller.method ? "token" : "user") : listed ? "listedBeyondBruteForce" : "refused"]++;
      }
    }
  }
  console.log({ ...seen, missing: missing.length });
  expect(missing.slice(0, 3)).toEqual([]);
  expect(Math.min(seen.user, seen.token, seen.refused)).toBeGreaterThan(PAIRS / 10);
  expect(seen.listedBeyondBruteForce).toBeLessThan((seen.user + seen.token) / 5);
});
