// The server's own TLS certificate.
export {
  certificateInFiles,
  isDueForRenewal,
  issueOwnCertificate,
  type ServerCertificate,
} from "./server-certificate.ts";
