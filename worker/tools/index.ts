// What `kedge dev` and `kedge deploy` need to know about the Worker. The npm package does not export these.
export { d1Connection, LEDGER_BINDING } from "../d1.ts";
