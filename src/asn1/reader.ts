import { type Binary, countOf, LIMITS, toBytes } from "../base/index.ts";
import { CONSTRUCTED, Tag, tagName } from "./tags.ts";

/** The input is not the DER that was expected. The message never quotes the input, which could be a private key. */
export class DerError extends Error {
  readonly kind: "malformed" | "truncated" | "too_deep" | "over_limit";
  /** Advice on correcting the input, if the reader has any. */
  fix: string | undefined;

  constructor(message: string, kind: DerError["kind"] = "malformed") {
    super(message);
    this.kind = kind;
  }
}

/** Makes the error for DER that may be well formed, but exceeds one of Kedge's limits. */
export function limitError(message: string): DerError {
  return new DerError(message, "over_limit");
}

/** The input in two forms: a binary string for names and for signing, and bytes for WebCrypto. */
export interface Source {
  readonly binary: Binary;
  readonly bytes: Uint8Array;
}

/** One DER element, held as offsets into its source so that nothing is copied. */
export class Element {
  readonly source: Source;
  readonly start: number;
  readonly contentStart: number;
  readonly end: number;
  readonly tag: number;
  /** The name by which error messages refer to the element, such as "the subject". */
  readonly role: string;

  constructor(source: Source, start: number, contentStart: number, end: number, role: string) {
    this.source = source;
    this.start = start;
    this.contentStart = contentStart;
    this.end = end;
    this.tag = source.bytes[start] as number;
    this.role = role;
  }

  get der(): Binary {
    return this.source.binary.slice(this.start, this.end);
  }

  get content(): Binary {
    return this.source.binary.slice(this.contentStart, this.end);
  }

  get derBytes(): Uint8Array {
    return this.source.bytes.subarray(this.start, this.end);
  }

  get contentBytes(): Uint8Array {
    return this.source.bytes.subarray(this.contentStart, this.end);
  }

  /** Reads the content as further elements. */
  open(): DerReader {
    return new DerReader(this.source, this.contentStart, this.end, this.role);
  }

  /** Returns the only element inside this element, and throws if there is any other. */
  unwrap(tag: number, role = this.role): Element {
    return this.open().last(tag, role);
  }

  fault(problem: string): DerError {
    return new DerError(`${this.role} ${problem} (at byte ${this.start})`);
  }
}

/** A strict DER reader (X.690 section 10): definite, shortest lengths, and no child outside its parent. */
export class DerReader {
  readonly #source: Source;
  readonly #end: number;
  readonly #role: string;
  #at: number;

  constructor(source: Source, start: number, end: number, role: string) {
    this.#source = source;
    this.#at = start;
    this.#end = end;
    this.#role = role;
  }

  get done(): boolean {
    return this.#at >= this.#end;
  }

  any(role: string): Element {
    if (this.done) throw this.#fault(`${role} is missing`);
    const { bytes } = this.#source;
    const start = this.#at;
    const tag = bytes[start] as number;
    // Nothing in X.509 has a tag number above 30, and tag 0 only ends BER's indefinite lengths.
    if (tag === 0 || (tag & 0x1f) === 0x1f) throw this.#fault(`${role} has a tag that X.509 does not use`);
    let contentStart = start + 2;
    if (contentStart > this.#end) throw this.#overrun(role, contentStart);
    let length = bytes[start + 1] as number;
    if (length === 0x80) throw this.#fault(`${role} has an indefinite length, which is BER and not DER`);
    if (length > 0x80) {
      contentStart += length & 0x7f;
      if (contentStart > this.#end) throw this.#overrun(role, contentStart);
      length = 0;
      for (let at = start + 2; at < contentStart; at++) length = length * 256 + (bytes[at] as number);
      if (length < 0x80 || bytes[start + 2] === 0) throw this.#fault(`${role} has a padded length`);
    }
    const end = contentStart + length;
    if (end > this.#end) throw this.#overrun(role, end);
    this.#at = end;
    return new Element(this.#source, start, contentStart, end, role);
  }

  take(tag: number, role: string): Element {
    const element = this.any(role);
    if (element.tag !== tag) throw element.fault(`is ${tagName(element.tag)} where ${tagName(tag)} is expected`);
    return element;
  }

  optional(tag: number, role: string): Element | undefined {
    return !this.done && this.#source.bytes[this.#at] === tag ? this.any(role) : undefined;
  }

  /** Takes an element, and throws if anything follows it. */
  last(tag: number, role: string): Element {
    const element = this.take(tag, role);
    this.finish();
    return element;
  }

  finish(): void {
    if (!this.done)
      throw this.#fault(`${this.#role} has ${countOf(this.#end - this.#at, "byte")} left over at its end`);
  }

  #overrun(role: string, end: number): DerError {
    const kind = this.#at === 0 ? "truncated" : "malformed";
    return this.#fault(`${role} runs past the end of ${this.#role}, by ${countOf(end - this.#end, "byte")}`, kind);
  }

  #fault(problem: string, kind?: DerError["kind"]): DerError {
    return new DerError(`${problem} (at byte ${this.#at})`, kind);
  }
}

export function readDer(binary: Binary): DerReader {
  return new DerReader({ binary, bytes: toBytes(binary) }, 0, binary.length, "the data");
}

/** Reads the DER inside a BIT STRING that holds a key or a signature. */
export function openBits(element: Element): DerReader {
  return new DerReader(element.source, element.contentStart + 1, element.end, element.role);
}

/** Checks the tags, lengths and nesting of an element that is kept or skipped without being decoded. */
export function checkFraming(element: Element, depth: number): void {
  if (depth > LIMITS.nesting) {
    throw new DerError(`it is nested deeper than the limit of ${LIMITS.nesting} levels`, "too_deep");
  }
  if (!(element.tag & CONSTRUCTED)) return;
  if (element.tag < 0x40 && element.tag !== Tag.sequence && element.tag !== Tag.set) {
    throw element.fault("holds a string in pieces, which is BER and not DER");
  }
  for (const children = element.open(); !children.done; ) checkFraming(children.any(element.role), depth + 1);
}
