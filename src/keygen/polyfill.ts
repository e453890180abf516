// @peculiar/x509 needs reflect-metadata to be loaded first. The import has its own file because a bundler runs a
// CommonJS import only when it reaches the importing file, which is after that file's other imports have run.
import "reflect-metadata";
