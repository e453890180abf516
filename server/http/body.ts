import { LIMITS } from "../../src/base/index.ts";
import { badBody, HttpError } from "./http-error.ts";

function tooLarge(): HttpError {
  return new HttpError(413, "body_too_large", `The body is over the limit of ${LIMITS.bodyBytes} bytes`);
}

async function readCounted(body: ReadableStream<Uint8Array>): Promise<Uint8Array> {
  const reader = body.getReader();
  const chunks: Uint8Array[] = [];
  let length = 0;
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    length += chunk.value.length;
    if (length > LIMITS.bodyBytes) throw tooLarge();
    chunks.push(chunk.value);
  }
  return new Uint8Array(await new Blob(chunks as BlobPart[]).arrayBuffer());
}

/** Stops at the limit: before reading if the length is declared, and while reading if it is not. */
export async function readBody(request: Request): Promise<Uint8Array> {
  const declared = request.headers.get("Content-Length");
  if (Number(declared) > LIMITS.bodyBytes) throw tooLarge();
  try {
    // The runtime delivers no more than is declared, and reads it faster in one piece.
    if (declared !== null) return new Uint8Array(await request.arrayBuffer());
    return request.body ? await readCounted(request.body) : new Uint8Array();
  } catch (error) {
    throw error instanceof HttpError ? error : badBody("The body ended before it was complete");
  }
}
