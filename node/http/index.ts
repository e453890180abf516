// Ports, proxies, and the way from a Node request to the app.
export { isLoopback, trustedProxies } from "./forwarded.ts";
export { appHandler, clientAddressOf } from "./handler.ts";
export { type Handler, Listener, type TlsPair } from "./listener.ts";
