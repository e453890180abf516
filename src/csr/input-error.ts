/** The input is not exactly one readable CSR. This error becomes the finding of the `parse` step. */
export class InputError extends Error {
  readonly code: string;
  readonly fix: string;

  constructor(code: string, message: string, fix: string) {
    super(message);
    this.code = code;
    this.fix = fix;
  }
}

export const MAKE_A_CSR = "Send the certificate signing request (CSR) instead. `openssl req -new` makes one";
export const COPY_AGAIN = "Copy the whole CSR again, from its BEGIN line to its END line";

export function overLimit(message: string): InputError {
  return new InputError("over_limit", message, "Make a smaller CSR");
}
