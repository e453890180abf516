import { getMultipartBoundary, parseMultipart } from "@remix-run/multipart-parser";
import { decodeText, isRecord, toBytes } from "../../src/base/index.ts";
import { HOURS_EXPECTED, parseHours } from "../../src/issue/index.ts";
import { badBody } from "./http-error.ts";
import { parseJsonBody } from "./json-body.ts";

type Value = Uint8Array | string;
type Field = readonly [name: string, value: Value];

/** What was posted to `sign` or `check`. */
export interface Submission {
  readonly csr: Value;
  readonly user: string | undefined;
  readonly secret: string | undefined;
  readonly validHours: number | undefined;
}

const FIELDS = ["csr", "user", "secret", "encoding", "valid_hours"];
const MOST_FIELDS = 32;
const LONGEST_PART_HEADERS = 1024;
const LONGEST_TEXT = 8192;
const [PLUS, SPACE] = [0x2b, 0x20];

// `Request.formData()` would decode a field as UTF-8, which destroys DER or UTF-16 sent as `-F 'csr=<file'`.
function multipartFields(body: Uint8Array, contentType: string): Field[] {
  const boundary = getMultipartBoundary(contentType);
  if (!boundary) throw badBody("The multipart Content-Type has no boundary");
  try {
    return Array.from(
      parseMultipart(body, { boundary, maxParts: MOST_FIELDS, maxHeaderSize: LONGEST_PART_HEADERS }),
      (part) => [part.name ?? "", part.bytes],
    );
  } catch {
    throw badBody(
      `The multipart body is malformed, cut off, or has more than ${MOST_FIELDS} parts or over ${LONGEST_PART_HEADERS} bytes of headers in one`,
    );
  }
}

/** Text where the value is UTF-8, and otherwise its bytes, as DER and UTF-16 need. URLSearchParams would lose those. */
function formValue(escaped: string): Value {
  if (!escaped.includes("%")) return escaped;
  try {
    if (!escaped.includes("%00")) return decodeURIComponent(escaped);
  } catch {
    // It is not UTF-8.
  }
  return toBytes(unescape(escaped));
}

function formFields(body: Uint8Array): Field[] {
  // On the bytes, since replacing in a string costs by the match.
  const spaced = body.slice();
  for (let at = 0; at < spaced.length; at++) if (spaced[at] === PLUS) spaced[at] = SPACE;
  const text = decodeText(spaced);
  // curl labels a raw file as a form unless told otherwise.
  if (!/(?:^|&)(?:csr|user|secret)=/.test(text)) return [["csr", body]];
  const pairs = text.split("&", MOST_FIELDS + 1);
  if (pairs.length > MOST_FIELDS) throw badBody(`The form has more than ${MOST_FIELDS} fields`);
  return pairs.map((pair) => {
    const equals = pair.indexOf("=");
    return equals < 0 ? [pair, ""] : [pair.slice(0, equals), formValue(pair.slice(equals + 1))];
  });
}

function jsonFields(body: Uint8Array): Field[] {
  const json = parseJsonBody(body);
  if (!isRecord(json)) throw badBody('The JSON body must be an object with a "csr"');
  return Object.entries(json)
    .filter(([name]) => FIELDS.includes(name))
    .map(([name, value]) => {
      if (name === "valid_hours") return [name, typeof value === "string" ? value : JSON.stringify(value)];
      if (typeof value !== "string") throw badBody(`"${name}" must be a string`);
      return [name, value];
    });
}

function fieldsOf(body: Uint8Array, contentType: string): Field[] {
  if (/^multipart\/form-data/i.test(contentType)) return multipartFields(body, contentType);
  if (/^application\/x-www-form-urlencoded/i.test(contentType)) return formFields(body);
  return /^application\/json/i.test(contentType) ? jsonFields(body) : [["csr", body]];
}

export function parseSubmission(body: Uint8Array, contentType: string): Submission {
  const fields = new Map<string, Value>();
  for (const [name, value] of fieldsOf(body, contentType)) {
    if (fields.has(name)) throw badBody(`The field "${name}" is a duplicate`);
    if (FIELDS.includes(name)) fields.set(name, value);
  }
  const text = (name: string): string | undefined => {
    const value = fields.get(name);
    if (value && value.length > LONGEST_TEXT) throw badBody(`"${name}" is over the limit of ${LONGEST_TEXT} bytes`);
    return value === undefined ? undefined : decodeText(value);
  };
  // The encoding is detected. The field is only checked, as Anchor did.
  if (!/^(?:pem|der|)$/i.test(text("encoding") ?? "")) throw badBody('"encoding" must be pem or der, or be left out');
  const hours = text("valid_hours");
  const validHours = hours === undefined ? undefined : parseHours(hours);
  if (hours !== undefined && !validHours) throw badBody(`"valid_hours" ${HOURS_EXPECTED}`);
  return { csr: fields.get("csr") ?? "", user: text("user"), secret: text("secret"), validHours };
}
