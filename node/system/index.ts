// Files, child threads and processes, and the error for what an operator must correct.
export { fileError, inFile, libraryFile, PACKAGE_ROOT, readBytes, readCsrFile, shownPath } from "./files.ts";
export { type FileToWrite, followLinks, writeAtomically } from "./replace-files.ts";
export { RpcChannel, type RpcReply, replyOf } from "./rpc-channel.ts";
export { UsageError } from "./usage-error.ts";
