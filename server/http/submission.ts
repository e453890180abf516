import { HOURS_EXPECTED, parseHours } from "../../src/issue/index.ts";
import { type BodyShape, readFields, textIn, type Value } from "./fields.ts";
import { badBody } from "./http-error.ts";

/** What was posted to `sign` or `check`. */
export interface Submission {
  readonly csr: Value;
  readonly user: string | undefined;
  readonly secret: string | undefined;
  readonly validHours: number | undefined;
}

const SHAPE: BodyShape = {
  names: ["csr", "user", "secret", "encoding", "valid_hours"],
  untyped: ["valid_hours"],
  whole: "csr",
};

export function parseSubmission(body: Uint8Array, contentType: string): Submission {
  const fields = readFields(body, contentType, SHAPE);
  const text = (name: string): string | undefined => textIn(fields, name);
  // The CSR's encoding is detected from its content. Anchor's `encoding` field is validated, and is otherwise unused.
  if (!/^(?:pem|der|)$/i.test(text("encoding") ?? "")) throw badBody('"encoding" must be pem or der, or be left out');
  const hours = text("valid_hours");
  const validHours = hours === undefined ? undefined : parseHours(hours);
  if (hours !== undefined && !validHours) throw badBody(`"valid_hours" ${HOURS_EXPECTED}`);
  return { csr: fields.get("csr") ?? "", user: text("user"), secret: text("secret"), validHours };
}
