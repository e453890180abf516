// Gains in all but names: keys, usages, extensions, sources, validity, and what a subject need no longer hold.

import { WRITTEN_FROM_CSR } from "../../issue/index.ts";
import { NetworkList, parseAddress } from "../../names/index.ts";
import type { PolicyParts } from "../../policy/index.ts";
import { ExtensionOid, ExtKeyUsageOid, KEY_USAGES, nameOf } from "../../x509/index.ts";
import { TEST_KEYS } from "../advice/index.ts";
import { extKeyUsagesFor, keysFor } from "./completer.ts";
import { edgesOf } from "./entry-shapes.ts";
import type { Asker, Contrast } from "./gains.ts";
import { type Fault, isAboutName, type Side } from "./side.ts";
import { csrOf, type Frame, type Trial } from "./trial.ts";

// From the arc that is set aside for examples. It stands for every OID that neither policy lists.
const UNLISTED_OID = "2.999.1";

interface Probe {
  readonly what: string;
  readonly frame: Partial<Frame>;
  /** The fields of the faults that it is about. */
  readonly fields: RegExp;
  /** The only validator whose faults it is about. */
  readonly validator?: string;
}

function keyProbes(sides: readonly Side[]): Probe[] {
  return keysFor(sides).map((key) => {
    const { name } = typeof key === "string" ? TEST_KEYS[key] : key;
    const isWeak = key === "rsa-2048-e3" || (typeof key !== "string" && key.rsa);
    return {
      what: isWeak ? "RSA keys with a known weakness" : `${name} keys`,
      frame: { key },
      fields: /^publicKey/,
      ...(isWeak && { validator: "weak_keys" }),
    };
  });
}

/** Each alone, and beside each other one, as some count only in company. */
function keyUsageProbes(): Probe[] {
  return KEY_USAGES.flatMap((usage) =>
    [...new Set([usage, ...KEY_USAGES])].map((other) => ({
      what: `the key usage ${usage}`,
      frame: { keyUsage: KEY_USAGES.filter((each) => each === usage || each === other) },
      fields: new RegExp(`^keyUsage=${usage}$`),
    })),
  );
}

function oidProbes(sides: readonly Side[]): Probe[] {
  const named = (noun: string, table: Readonly<Record<string, string>>, oid: string): string =>
    oid === UNLISTED_OID ? `any ${noun}, such as ${oid}` : `the ${noun} ${nameOf(table, oid)}`;
  const copied = sides.flatMap(({ authority }) => authority.policy.parts.copyExtensions);
  const listed = sides.flatMap((side) => side.listed(({ extensions }) => extensions));
  const extensions = [...new Set([...listed, ...copied, UNLISTED_OID])].filter(
    (oid) => !WRITTEN_FROM_CSR.includes(oid),
  );
  return [
    ...[...extKeyUsagesFor(sides), UNLISTED_OID].map((oid) => ({
      what: named("extended key usage", ExtKeyUsageOid, oid),
      frame: { extKeyUsage: [oid] },
      fields: /^extKeyUsage=/,
    })),
    ...extensions.flatMap((oid) =>
      [false, true].map((critical) => ({
        what: named("extension", ExtensionOid, oid),
        frame: { extensions: [{ oid, critical }] },
        fields: new RegExp(`^extensions=${nameOf(ExtensionOid, oid)}$`),
      })),
    ),
    {
      what: "the extension basicConstraints",
      frame: {
        change: (csr) =>
          csr.isCa
            ? csr
            : {
                ...csr,
                extensions: [...csr.extensions, { oid: ExtensionOid.basicConstraints, critical: true, value: csr.der }],
              },
      },
      fields: /^extensions=basicConstraints$/,
    },
  ];
}

function sourceProbes(sides: readonly Side[]): Probe[] {
  const [earlier = [], now = []] = sides.map((side) => side.listed(({ sources }) => sources));
  const list = new NetworkList(now);
  return edgesOf([...earlier, ...now]).map((ip) => ({
    what: `requests from ${list.find(parseAddress(ip) ?? [])[0] ?? "anywhere"}`,
    frame: { ip },
    fields: /^connection/,
  }));
}

function probesFor({ before, after, changed }: Contrast): Probe[] {
  const sides = [before, after.side];
  const [longest, earlier] = [after.side.authority.validHours, before.authority.validHours];
  return [
    ...keyProbes(sides),
    ...keyUsageProbes(),
    ...oidProbes(sides),
    ...(changed.has("source_cidrs") ? sourceProbes(sides) : []),
    {
      what: `a validity of over ${earlier} ${earlier === 1 ? "hour" : "hours"}, up to ${longest}`,
      frame: { validHours: longest },
      fields: /^valid_hours/,
    },
  ];
}

/** A fault that no probe is about, such as a missing attribute, says for itself what was gained. */
async function addOtherFaults(contrast: Contrast, trial: Trial, asker: Asker, fields: RegExp): Promise<void> {
  for (const fault of await contrast.faultsBefore(trial, asker.before ?? asker.caller)) {
    const { validator, code, field, value, message } = fault;
    if (!fields.test(`${field}${value === undefined ? "" : `=${value}`}`)) continue;
    await contrast.add(
      `${validator} ${code} ${field} ${value}`,
      `what ${validator} refuses with "${message}"`,
      trial,
      asker,
    );
  }
}

// What a baseline lacks, or has by its nature.
const OF_FORM =
  /^(?:subject(?:\.[\w.]+)?|keyUsage|extKeyUsage|basicConstraints.*|extensions=(?:subjectAltName|keyUsage|extKeyUsage))$/;

async function addFormGains(contrast: Contrast, baseline: Trial, asker: Asker): Promise<void> {
  const { before, after, changed } = contrast;
  const { names } = baseline;
  const twice = names.filter(({ place }) => place === "subject.CN");
  const suspects = [...before.scopes].flatMap(([name, { suspectCsrs = [] }]) =>
    changed.has(name) ? suspectCsrs.map((change) => ({ name, change })) : [],
  );
  const variants = [
    baseline,
    ...(await after.frames()).map((frame) => ({ ...frame, names })),
    { ...baseline, names: [...names, ...twice] },
  ];
  for (const trial of variants) {
    if ((await after.faults(trial, asker.caller)).length === 0) await addOtherFaults(contrast, trial, asker, OF_FORM);
  }
  for (const { name, change } of suspects) {
    const trial = { ...baseline, change };
    const usual = await contrast.faultsBefore(baseline, asker.caller);
    const fault = (await contrast.faultsBefore(trial, asker.caller)).find(
      ({ validator, code }) => validator === name && !usual.some((each) => each.code === code),
    );
    if (fault && (await after.faults(trial, asker.caller)).length === 0) {
      await contrast.add(`${name} ${fault.code}`, `what ${name} refuses with "${fault.message}"`, trial, asker);
    }
  }
}

/** A fixup changes what is signed for a CSR that both pass. */
async function addContentGains({ before, after, gains }: Contrast, { caller }: Asker): Promise<void> {
  const [earlier, now] = [before, after.side].map(({ authority }) => authority.policy.parts) as [
    PolicyParts,
    PolicyParts,
  ];
  const name = await after.firstName("subject.CN", caller);
  const trial = name && (await after.complete([name], caller));
  for (const [fixup, { apply, description }] of Object.entries(now.fixups)) {
    const csr = trial && csrOf(trial);
    if (csr && !(fixup in earlier.fixups) && apply(csr) !== csr)
      gains.set(fixup, { what: `what the fixup ${fixup} adds. ${description}` });
  }
}

/** A usage that no CSR may ask for can still be given to one that asks for none. */
async function addDefaultUsageGains({ before, after, gains }: Contrast, { names }: Trial): Promise<void> {
  for (const frame of await after.frames()) {
    const csr = csrOf({ ...frame, names });
    const [earlier, now] = [before, after.side].map(({ authority, issuer }) => {
      const { keyUsage, extKeyUsage } = authority.policy.draft(csr, issuer);
      return [
        ...keyUsage.map((usage) => `the key usage ${usage}`),
        ...extKeyUsage.map((oid) => `the extended key usage ${nameOf(ExtKeyUsageOid, oid)}`),
      ];
    }) as [string[], string[]];
    const isSignedBefore = !(await before.faults({ ...frame, names }, undefined)).some(({ field }) =>
      field?.startsWith("publicKey"),
    );
    for (const what of isSignedBefore ? now : []) {
      if (!earlier.includes(what) && !gains.has(what))
        gains.set(what, { what: `${what}, for a CSR that asks for none` });
    }
  }
}

export async function findFrameGains(contrast: Contrast, asker: Asker): Promise<void> {
  const { after, gains } = contrast;
  const { caller, before = caller } = asker;
  const baselines: Trial[] = [];
  for await (const baseline of after.baselines(caller)) baselines.push(baseline);
  // One that was signed before makes the plainest example.
  let plain = baselines[0] as Trial;
  for (const baseline of baselines.toReversed()) {
    if (!(await contrast.faultsBefore(baseline, before)).some(isAboutName)) plain = baseline;
  }
  for (const { what, frame, fields, validator } of probesFor(contrast)) {
    if (gains.has(what)) continue;
    const isAbout = (fault: Fault): boolean =>
      fields.test(`${fault.field}=${fault.value}`) && (validator ?? fault.validator) === fault.validator;
    const refused = await contrast.faultsBefore({ ...plain, ...frame }, before);
    if (!refused.some((fault) => isAbout(fault) || fault.field === "extensions")) continue;
    const trial = await after.complete(plain.names, caller, frame);
    if (!trial) continue;
    if (refused.some(isAbout)) await contrast.add(what, what, trial, asker);
    else await addOtherFaults(contrast, trial, asker, OF_FORM);
  }
  for (const baseline of baselines) await addFormGains(contrast, baseline, asker);
  await addDefaultUsageGains(contrast, plain);
  await addContentGains(contrast, asker);
}
