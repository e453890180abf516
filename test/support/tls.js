import { once } from "node:events";
import { connect } from "node:tls";

/** Completes a handshake on loopback, and returns what the server said and the serial that it showed. */
export async function greet(port, options) {
  const socket = connect({ host: "127.0.0.1", port, servername: "api.example.com", ...options });
  await once(socket, "secureConnect");
  const { serialNumber } = socket.getPeerCertificate();
  return { serial: serialNumber.toLowerCase(), said: (await socket.setEncoding("utf8").toArray()).join("") };
}
