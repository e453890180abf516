// The server that `kedge serve` runs.
export { NodeServer } from "./node-server.ts";
export type { Deployment, ServerSettings, TlsSource } from "./settings.ts";
