// Ports, proxies, and the way from a Node request to the app.
export { isLoopback, trustedProxies } from "./forwarded.ts";
export { appHandler, clientAddressOf, clientCertificateOf, publicUrlOf } from "./handler.ts";
export { type Handler, Listener, type TlsPair } from "./listener.ts";
export { type PublicUrl, parsePublicUrl } from "./public-url.ts";
