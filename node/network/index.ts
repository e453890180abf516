// Outgoing requests, and the proxy rules that the server and the client commands share.
export { fetchThroughProxy } from "./fetch.ts";
export { proxyFor, tunnelThrough } from "./proxy.ts";
export { type Reply, sendRequest } from "./send-request.ts";
