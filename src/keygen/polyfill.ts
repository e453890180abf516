// @peculiar/x509 needs this as it loads. It has a file of its own because a bundler runs a CommonJS import only
// when it reaches the importer, which is after the rest of that file's imports.
import "reflect-metadata";
