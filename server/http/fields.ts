// The fields of a body: multipart, a form or JSON.
import { getMultipartBoundary, parseMultipart } from "@remix-run/multipart-parser";
import { decodeText, isRecord, spellingHint, toBytes } from "../../src/base/index.ts";
import { badBody } from "./http-error.ts";
import { parseJsonBody } from "./json-body.ts";

export type Value = Uint8Array | string;

type Field = readonly [name: string, value: Value];

/** What a route's body may hold. */
export interface BodyShape {
  readonly names: readonly string[];
  /** The fields that JSON may give as something other than a string. */
  readonly untyped: readonly string[];
  /** A body of any other content type is taken as this field. If this is not set, such a body is an error, and so is an unknown field. */
  readonly whole?: string;
}

const MAX_FIELDS = 32;

const MAX_PART_HEADERS_LENGTH = 1024;

const MAX_TEXT_LENGTH = 8192;
const [PLUS, SPACE] = [0x2b, 0x20];

// `Request.formData()` would decode a field as UTF-8, which destroys DER or UTF-16 sent as `-F 'csr=<file'`.
function multipartFields(body: Uint8Array, contentType: string): Field[] {
  const boundary = getMultipartBoundary(contentType);
  if (!boundary) throw badBody("The multipart Content-Type has no boundary");
  try {
    return Array.from(
      parseMultipart(body, { boundary, maxParts: MAX_FIELDS, maxHeaderSize: MAX_PART_HEADERS_LENGTH }),
      (part) => [part.name ?? "", part.bytes],
    );
  } catch {
    throw badBody(
      `The multipart body is malformed, cut off, or has more than ${MAX_FIELDS} parts or over ${MAX_PART_HEADERS_LENGTH} bytes of headers in one`,
    );
  }
}

/** Gives text if the value is UTF-8, and otherwise bytes. URLSearchParams would corrupt a CSR in DER or UTF-16. */
function formValue(escaped: string): Value {
  if (!escaped.includes("%")) return escaped;
  try {
    if (!escaped.includes("%00")) return decodeURIComponent(escaped);
  } catch {
    // The value is not UTF-8, so it is kept as bytes.
  }
  return toBytes(unescape(escaped));
}

function formFields(body: Uint8Array, { whole }: BodyShape): Field[] {
  // Plus signs are replaced in the bytes, because replacing in a string is slow for a hostile body that has nothing else.
  const spaced = body.slice();
  for (let at = 0; at < spaced.length; at++) if (spaced[at] === PLUS) spaced[at] = SPACE;
  const text = decodeText(spaced);
  // curl labels a raw file as a form unless told otherwise.
  if (whole && !/(?:^|&)(?:csr|user|secret)=/.test(text)) return [[whole, body]];
  const pairs = text.split("&", MAX_FIELDS + 1);
  if (pairs.length > MAX_FIELDS) throw badBody(`The form has more than ${MAX_FIELDS} fields`);
  return pairs.map((pair) => {
    const equals = pair.indexOf("=");
    return equals < 0 ? [pair, ""] : [pair.slice(0, equals), formValue(pair.slice(equals + 1))];
  });
}

function jsonFields(body: Uint8Array, { names, untyped, whole }: BodyShape): Field[] {
  const json = parseJsonBody(body);
  if (!isRecord(json)) throw badBody(`The JSON body must be an object with a "${names[0]}"`);
  return Object.entries(json)
    .filter(([name]) => !whole || names.includes(name))
    .map(([name, value]) => {
      if (untyped.includes(name) || !names.includes(name))
        return [name, typeof value === "string" ? value : JSON.stringify(value)];
      if (typeof value !== "string") throw badBody(`"${name}" must be a string`);
      return [name, value];
    });
}

function fieldsOf(body: Uint8Array, contentType: string, shape: BodyShape): Field[] {
  if (/^multipart\/form-data/i.test(contentType)) return multipartFields(body, contentType);
  if (/^application\/x-www-form-urlencoded/i.test(contentType)) return formFields(body, shape);
  if (/^application\/json/i.test(contentType)) return jsonFields(body, shape);
  if (!shape.whole) throw badBody("The Content-Type must be JSON, a form or multipart");
  return [[shape.whole, body]];
}

/** Throws an HttpError of 400. */
export function readFields(body: Uint8Array, contentType: string, shape: BodyShape): ReadonlyMap<string, Value> {
  const fields = new Map<string, Value>();
  for (const [name, value] of fieldsOf(body, contentType, shape)) {
    if (fields.has(name)) throw badBody(`The field "${name}" is a duplicate`);
    if (shape.names.includes(name)) fields.set(name, value);
    else if (!shape.whole) throw badBody(`The body has an unknown field. ${spellingHint(name, shape.names)}`);
  }
  return fields;
}

export function textIn(fields: ReadonlyMap<string, Value>, name: string): string | undefined {
  const value = fields.get(name);
  if (value && value.length > MAX_TEXT_LENGTH) throw badBody(`"${name}" is over the limit of ${MAX_TEXT_LENGTH} bytes`);
  return value === undefined ? undefined : decodeText(value);
}
