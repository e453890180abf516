// Parses subjects and SANs as people type them in a policy test, on the command line or in the page's form.

import { PatternError, parseAddress, toAsciiHost } from "../../names/index.ts";
import { configError } from "../../validator-api/index.ts";
import { parseAttributeType } from "../../validators/index.ts";
import type { SubjectAttribute } from "../../x509/index.ts";
import type { NameSpec } from "./csr-spec.ts";

/** Parses `O=Acme, CN=api` or OpenSSL's `/O=Acme/CN=api`. A backslash makes the next character literal. */
export function parseSubject(text: string): SubjectAttribute[] {
  const parts = text.match(text.startsWith("/") ? /(?:\\.|[^/])+/gs : /(?:\\.|[^,])+/gs) ?? [];
  return parts.map((part) => {
    const [, type, value] = /^\s*([\w.]+)\s*=(.*)$/s.exec(part) ?? [];
    if (type === undefined || value === undefined)
      throw new PatternError('is not a subject such as "O=Acme, CN=api.example.com"');
    try {
      return { type: parseAttributeType(type), value: value.trim().replace(/\\(.)/gs, "$1") };
    } catch (error) {
      throw new PatternError(`has "${type}", which ${(error as PatternError).message}`);
    }
  });
}

function guessType(value: string): NameSpec["type"] {
  if (parseAddress(value)) return "ip";
  return /^urn:|:\/\//i.test(value) ? "uri" : value.includes("@") ? "email" : "dns";
}

/**
 * Parses a SAN such as `dns:api.example.com`. The other prefixes are `ip:`, `email:`, `uri:` and `upn:`. Without a
 * prefix, the type is inferred from the name.
 */
export function parseName(text: string): NameSpec {
  const [, prefix, rest] = /^(dns|ip|email|uri|upn):(.*)$/is.exec(text) ?? [];
  const written = rest ?? text;
  const type = (prefix?.toLowerCase() as NameSpec["type"] | undefined) ?? guessType(written);
  if (type === "ip" && !parseAddress(written)) throw new PatternError("is not an IP address");
  if (!prefix && type === "dns" && written.includes(":"))
    throw new PatternError("must start with dns:, ip:, email:, uri: or upn:");
  if (!/\P{ASCII}/u.test(written)) return { type, value: written };
  const value = type === "dns" && toAsciiHost(written);
  if (!value) throw new PatternError("has characters outside ASCII, which a certificate cannot hold there");
  return { type, value };
}

/** Runs `parse` on text that a user typed. Such text has no JSON path, so the error quotes the text instead. */
export function parseUserInput<Value>(parse: (text: string) => Value, text: string): Value {
  try {
    return parse(text);
  } catch (error) {
    throw error instanceof PatternError ? configError([], `"${text}" ${error.message}`) : error;
  }
}
