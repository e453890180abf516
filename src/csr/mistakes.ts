// Names the things that people send in place of a CSR.
import { CONSTRUCTED, DerError, type Element, readDer, Tag } from "../asn1/index.ts";
import type { Binary } from "../base/index.ts";
import { InputError, MAKE_A_CSR } from "./input-error.ts";

export function privateKeyError(): InputError {
  return new InputError(
    "private_key",
    "This holds a private key. If it was sent to anyone, treat it as exposed",
    "Send only the CSR. If the key has left your machine, make a new key and a new CSR",
  );
}

export function certificateError(): InputError {
  return new InputError("certificate", "This is a certificate, not a CSR", MAKE_A_CSR);
}

export function publicKeyError(): InputError {
  return new InputError("public_key", "This is a public key, not a CSR", MAKE_A_CSR);
}

export function severalCsrsError(count: number): InputError {
  return new InputError("several_requests", `This holds ${count} CSRs`, "Send one CSR at a time");
}

/** The tags inside an element, as `02 30(06 05) 04`. What cannot be read ends the list. */
function shapeOf(element: Element, levels: number): string {
  const shapes: string[] = [];
  try {
    for (const children = element.open(); !children.done && shapes.length < 10; ) {
      const child = children.any("an element");
      const tag = child.tag.toString(16).padStart(2, "0");
      shapes.push(levels > 1 && child.tag & CONSTRUCTED ? `${tag}(${shapeOf(child, levels - 1)})` : tag);
    }
  } catch (error) {
    if (!(error instanceof DerError)) throw error;
  }
  return shapes.join(" ");
}

const SHAPES: readonly (readonly [RegExp, () => InputError])[] = [
  [/^02 30\(06[^)]*\) 04/, privateKeyError], // PKCS#8
  [/^30\(06[^)]*\) 04$/, privateKeyError], // encrypted PKCS#8
  [/^02 02 02 02 02 02/, privateKeyError], // PKCS#1 and DSA
  [/^02 04/, privateKeyError], // SEC1
  [/^02 30\(06 a0\)/, privateKeyError], // PKCS#12
  [/^30\((a0 )?02 30 30 30 30 30[^)]*\) 30/, certificateError],
  [/^30\(06[^)]*\) 03$|^02 02$/, publicKeyError],
];

/** Recognises DER that is something else, or more than one CSR. */
export function mistakenDer(der: Binary): InputError | undefined {
  const shapes: string[] = [];
  try {
    for (const items = readDer(der); !items.done && shapes.length < 10; ) {
      shapes.push(shapeOf(items.take(Tag.sequence, "an element"), 2));
    }
  } catch (error) {
    if (!(error instanceof DerError)) throw error;
  }
  const mistake = SHAPES.find(([form]) => shapes.some((shape) => form.test(shape)));
  if (mistake) return mistake[1]();
  const requests = shapes.filter((shape) => /^30\(02 30 30( a0)?\) 30/.test(shape)).length;
  return requests > 1 ? severalCsrsError(requests) : undefined;
}

// PEM and SSH armor, PuTTY's format, `openssl pkey -text`, and JSON Web Keys.
const PRIVATE_KEY_TEXT =
  /(?:BEGIN|END)[\sA-Z0-9+]{1,24}PRIVATE[\s+]+KEY|PuTTY-User-Key-File|Private-Key: \(|"d"\s*:\s*"[\w-]{40}/;

export function mentionsPrivateKey(text: string): boolean {
  return PRIVATE_KEY_TEXT.test(text);
}
