import { createHash } from "node:crypto";
import { shownPath, UsageError, writeAtomically } from "../../node/system/index.ts";
import { printable, toBytes, toPem } from "../../src/base/index.ts";
import { replaceableText } from "../client/key-and-certificate-files.ts";
import { Server, type ServerOptions } from "../client/server.ts";
import { Exit, Failure } from "../system/exit.ts";
import { print } from "../system/terminal.ts";

interface FetchOptions extends ServerOptions {
  readonly ra: string;
  readonly fingerprint: string;
  readonly out?: string;
}

export async function run(options: FetchOptions): Promise<number> {
  const wanted = options.fingerprint.toLowerCase().replace(/^sha-?256(?: fingerprint)?[=:]|[:\s]/g, "");
  if (!/^[0-9a-f]{64}$/.test(wanted))
    throw new UsageError("--fingerprint must be a SHA-256, as `openssl x509 -noout -fingerprint -sha256` prints it");
  if (options.out !== undefined && replaceableText(options.out, "the root").includes("PRIVATE KEY"))
    throw new UsageError(`${shownPath(options.out)} holds a private key, which would be lost`);
  // The server's TLS certificate may be issued under the root that is being fetched, so TLS is not verified and the
  // fingerprint is checked instead. TLS is verified with --ca-file, and with --header-file, which may hold secrets.
  const chain = await new Server(options, false).caChain(options.ra, !options.headerFile && !options.caFile);
  const root = chain.find(({ isSelfSigned }) => isSelfSigned);
  if (!root)
    throw new Failure("The server's chain has no root. Its operator can add that to the CA's certificate file");
  // The error omits the fingerprint that the server sent, so that nobody pastes it in place of the expected value.
  if (createHash("sha256").update(toBytes(root.der)).digest("hex") !== wanted)
    throw new Failure(`The server's root, "${root.subject}", does not have that fingerprint. Nothing was written`);
  const pem = toPem("CERTIFICATE", root.der);
  if (options.out === undefined) print(pem.trimEnd());
  else {
    await writeAtomically([{ path: options.out, content: pem }]);
    print(`Wrote ${shownPath(options.out)}: ${printable(root.subject)}`);
  }
  return Exit.pass;
}
