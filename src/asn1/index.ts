// The strict DER reader and writer.
export { type BerNode, readBer } from "./ber.ts";
export { checkFraming, DerError, Element, limitError, openBits, readDer } from "./reader.ts";
export { readAscii, readString } from "./strings.ts";
export { CONSTRUCTED, contextTag, Tag, tagName } from "./tags.ts";
export {
  readFlag,
  readMagnitude,
  readNamedBits,
  readOid,
  readSmallInteger,
  readTime,
  readWholeBytes,
} from "./values.ts";
export {
  encode,
  encodeMagnitude,
  encodeNamedBits,
  encodeOid,
  encodeTime,
  encodeWholeBytes,
  NULL,
  sequence,
  TRUE,
} from "./writer.ts";
