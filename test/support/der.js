// Builds CSRs byte by byte, well formed or not, with none of the engine's code. It runs in every runtime.
export const join = (...parts) => Uint8Array.from(parts.flatMap((part) => [...part]));
export const utf8 = (text) => new TextEncoder().encode(text);
export const hex = (text) => Uint8Array.from(text.match(/\w\w/g) ?? [], (pair) => Number.parseInt(pair, 16));
export const latin1 = (bytes) => Array.from(bytes, (byte) => String.fromCharCode(byte)).join("");
export const base64 = (bytes) => btoa(latin1(bytes));
export const fromBase64 = (text) => Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
export const unarmor = (text) => fromBase64(/-----\n([^-]+)-----END/.exec(text)[1]);

export function pem(bytes, label = "CERTIFICATE REQUEST") {
  return `-----BEGIN ${label}-----\n${base64(bytes).replace(/.{1,64}/g, "$&\n")}-----END ${label}-----\n`;
}

function bigEndian(value) {
  const digits = value.toString(16);
  return hex(digits.length % 2 ? `0${digits}` : digits);
}

export function tlv(tag, ...parts) {
  const content = join(...parts);
  const length = bigEndian(content.length);
  return join([tag], content.length < 128 ? length : [0x80 | length.length, ...length], content);
}

export const seq = (...parts) => tlv(0x30, ...parts);
export const set = (...parts) => tlv(0x31, ...parts);
export const NULL = hex("0500");

export function integer(value) {
  const bytes = bigEndian(value);
  return tlv(2, bytes[0] & 0x80 ? [0] : [], bytes);
}

export function oid(dotted) {
  const [first, second, ...rest] = dotted.split(".").map(BigInt);
  const digits = (arc, more) => [...(arc > 127n ? digits(arc >> 7n, 0x80) : []), Number(arc & 127n) | more];
  return tlv(6, ...[first * 40n + second, ...rest].map((arc) => digits(arc, 0)));
}

const ATTRIBUTES = { CN: "2.5.4.3", C: "2.5.4.6", O: "2.5.4.10", OU: "2.5.4.11", emailAddress: "1.2.840.113549.1.9.1" };
export const nameAttribute = (type, value) =>
  seq(oid(ATTRIBUTES[type] ?? type), typeof value === "string" ? tlv(0x0c, utf8(value)) : value);
export const name = (...pairs) => seq(...pairs.map(([type, value]) => set(nameAttribute(type, value))));

/** `dns:…`, `email:…`, `uri:…`, `upn:…`, `ip:` in dotted decimal or 32 hexadecimal digits, or bytes as they are. */
export function generalName(entry) {
  if (typeof entry !== "string") return entry;
  const [, type, value] = /^(\w+):(.*)$/s.exec(entry);
  if (type === "ip") return tlv(0x87, value.includes(".") ? value.split(".").map(Number) : hex(value));
  if (type === "upn") return tlv(0xa0, oid("1.3.6.1.4.1.311.20.2.3"), tlv(0xa0, tlv(0x0c, utf8(value))));
  return tlv({ email: 0x81, dns: 0x82, uri: 0x86 }[type], utf8(value));
}

export const extension = (id, value, critical) =>
  seq(oid(id), critical === undefined ? [] : tlv(1, [critical === true ? 0xff : Number(critical)]), tlv(4, value));
export const sanExtension = (names) => extension("2.5.29.17", seq(join(...names.map(generalName))));
export const extKeyUsages = (...oids) => extension("2.5.29.37", seq(...oids.map(oid)));
export const CA_TRUE = extension("2.5.29.19", seq(hex("0101ff")), true);

export function keyUsage(...bits) {
  const flags = bits.reduce((all, bit) => all | (0x8000 >> bit), 0);
  return extension("2.5.29.15", tlv(3, [0, flags >> 8, flags & 0xff]), true);
}

export const attribute = (id, ...values) => seq(oid(id), set(...values));
export const extensionRequest = (extensions, id = "1.2.840.113549.1.9.14") => attribute(id, seq(...extensions));

const keys = crypto.subtle.generateKey({ name: "ECDSA", namedCurve: "P-256" }, true, ["sign", "verify"]);

/** Signs any body with this run's P-256 key. */
export async function signed(body) {
  const raw = new Uint8Array(
    await crypto.subtle.sign({ name: "ECDSA", hash: "SHA-256" }, (await keys).privateKey, body),
  );
  const number = (bytes) => integer(bytes.reduce((value, byte) => (value << 8n) | BigInt(byte), 0n));
  return seq(
    body,
    seq(oid("1.2.840.10045.4.3.2")),
    tlv(3, [0], seq(number(raw.subarray(0, 32)), number(raw.subarray(32)))),
  );
}

export async function requestBody({
  cn,
  subject = name(...(cn === undefined ? [] : [["CN", cn]])),
  san,
  extensions = [],
  attributes,
  spki,
}) {
  const all = san ? [sanExtension(san), ...extensions] : extensions;
  const key = spki ?? new Uint8Array(await crypto.subtle.exportKey("spki", (await keys).publicKey));
  return seq(integer(0), subject, key, tlv(0xa0, ...(attributes ?? (all.length > 0 ? [extensionRequest(all)] : []))));
}

/** A CSR as DER. With its own `spki`, its signature is not valid. */
export async function request(parts) {
  return await signed(await requestBody(parts));
}

export function rsaKey(modulus, exponent = 65537n) {
  return seq(seq(oid("1.2.840.113549.1.1.1"), NULL), tlv(3, [0], seq(integer(modulus), integer(exponent))));
}

export function envelope(content, type = "1.2.840.113549.1.7.1") {
  return seq(
    oid("1.2.840.113549.1.7.2"),
    tlv(0xa0, seq(integer(3), set(), seq(oid(type), tlv(0xa0, tlv(4, content))), set())),
  );
}

export function cmc(...requests) {
  const tagged = requests.map((each, index) => tlv(0xa0, integer(index + 1), each));
  return envelope(seq(seq(), seq(...tagged), seq(), seq()), "1.3.6.1.5.5.7.12.2");
}

export function utf16(text, littleEndian) {
  const view = new DataView(new ArrayBuffer(text.length * 2));
  for (let index = 0; index < text.length; index++) view.setUint16(index * 2, text.charCodeAt(index), littleEndian);
  return new Uint8Array(view.buffer);
}
