// The proofs rest on the rules' two bounds. This holds both bounds to the real validators, on names made to be awkward.
import { expect, inject, test } from "vitest";
import { labelLanguage } from "../../../src/analysis/access/automata/index.ts";
import { ListedCaller, PolicyModel } from "../../../src/analysis/access/model/index.ts";
import { bitsOf, placeOfCommonName } from "../../../src/analysis/access/rules/index.ts";
import { wordsIn } from "../../../src/analysis/access/rules/places.ts";
import { Budget } from "../../../src/base/index.ts";
import { loadConfig } from "../../../src/config/index.ts";
import { readCaChain } from "../../../src/issue/index.ts";
import { compileLabelPattern, parseAddress } from "../../../src/names/index.ts";
import { NAMES } from "./brute-force.js";
import { chainWith, configOf, constraints, randomPolicy, seeded } from "./random-policies.js";

const POLICIES = Number(process.env.PAIRS ?? 1000) / 5;
const [root] = await readCaChain(inject("cas")["P-256"].cert, crypto);

const PIECES = [
  ..."....**--_@@::// Aa1'=?#[]\\\"\u00e9\u3002",
  ...[
    "abc",
    "xyz.test",
    ".xyz.test",
    "%61",
    "%",
    "10.0.0.1",
    "167772161",
    "0x7f",
    ":443",
    "/..",
    "xn--",
    "::",
    "a*",
    "*c",
  ],
];
const MORE_NAMES = [
  "cn:::ffff:10.0.0.1",
  "cn:2001:db8::ffff:10.0.0.1",
  "uri:https://10.0.0.1/a",
  "uri:spiffe://xyz.test",
];

function awkwardName({ pick, chance }) {
  const [, type, value] = /^(\w+):(.*)$/.exec(pick([...NAMES, ...MORE_NAMES]));
  let text = value;
  while (type !== "ip" && chance(0.55)) {
    const at = pick([0, text.length, ...[...text].keys()]);
    text = text.slice(0, at) + (chance(0.8) ? pick(PIECES) : "") + text.slice(at + pick([0, 0, 1, 3]));
  }
  const isCn = type === "cn" || chance(0.3);
  const place = isCn
    ? placeOfCommonName(text)
    : chance(0.15) && type !== "ip"
      ? pick(["subject.emailAddress", "subject.O", "otherName"])
      : type;
  const address = parseAddress(text);
  if (place !== "ip" && place !== "cn-address") return { place, word: text };
  return { place, word: (address.length === 16 ? "6" : pick(["4", "4", "m"])) + bitsOf(address) };
}

test(`the bounds of every rule hold in ${POLICIES} random policies`, { timeout: 0 }, () => {
  const random = seeded(Number(process.env.SEED ?? 20261221));
  const seen = { allowed: 0, refused: 0 };
  for (let round = 0; round < POLICIES; round++) {
    const written = { ...randomPolicy(random), constraints: random.chance(0.4) ? constraints(random) : undefined };
    const authority = loadConfig(configOf(written)).authorities.get("default");
    const model = new PolicyModel(authority, chainWith(root, written.constraints));
    const caller = new ListedCaller(...authority.methods[0].callers.users.entries().next().value);
    for (let count = 0; count < 150; count++) {
      const name = awkwardName(random);
      const { place, word } = name;
      if (!wordsIn(place).has(word)) continue;
      const options = { key: "ec-p256", hash: "SHA-256", keyUsage: [], extensions: [], isCa: model.issuesCas };
      const sample = { ...options, extKeyUsage: ["1.3.6.1.5.5.7.3.4"], names: [name], ip: undefined };
      // A CN that a fixup takes from a DNS SAN is a name of its own, under the rules of its own place.
      const faults = model
        .faults(sample, caller.sample)
        .filter(({ field }) => place !== "dns" || field !== "subject.CN")
        .filter(
          ({ field, value }) => value === "subjectAltName" || (value !== undefined && /^(san\[|subject\.)/.test(field)),
        );
      const holds = (rule, bound) => rule.entries.some((entry) => entry[bound](caller.values).has(word));
      const rules = model.rulesIn(place);
      const context = JSON.stringify({ name, faults, written });
      const surelyRefusing = rules.find((rule) =>
        rule.kind === "allow" ? !holds(rule, "atMost") : holds(rule, "atLeast"),
      );
      if (surelyRefusing && faults.length === 0) expect.fail(`${surelyRefusing.validator} allows ${context}`);
      // What `issuable` refuses under any CA needs no rule, since it is the same in every policy.
      for (const { validator } of faults.filter(
        ({ validator, code }) => validator !== "issuable" || code === "name_constraint",
      )) {
        const mayRefuse = (rule) =>
          rule.validator === validator && (rule.kind === "allow" ? !holds(rule, "atLeast") : holds(rule, "atMost"));
        if (!rules.some(mayRefuse)) expect.fail(`${validator} refuses ${context}`);
      }
      seen[faults.length > 0 ? "refused" : "allowed"]++;
    }
  }
  expect(Math.min(seen.allowed, seen.refused)).toBeGreaterThan(POLICIES * 5);
});

test.each([
  "[a-z0-9-]{3,63}",
  "^(?!-)[a-z-]+(?<!-)$",
  "^a$|^b+|A-$",
  "(?!.*--)(?=.*\\d)[\\w-]+",
  "a(?!b$).*",
  "(?:^|a)[^A]{1,2}(?<=1|-b)",
  "(?<!a)(?<name>a|b)*?1{2}",
])("the automaton of the label_re %s matches what the validator does", (source) => {
  const [language, matches] = [labelLanguage(source), compileLabelPattern(source)];
  const longer = (words) => words.flatMap((word) => [..."ab1-_"].map((character) => word + character));
  const labels = [1, 2, 3, 4].flatMap((length) => Array.from({ length }).reduce(longer, [""]));
  const matching = labels.filter((label) => matches(label, new Budget()));
  expect(labels.filter((label) => language.has(label))).toEqual(matching);
  expect(matching).not.toEqual([]);
});
