import { once } from "node:events";
import { createServer } from "node:http";
import { connect } from "node:net";
import { atEnd } from "./fixture.js";

/** An HTTP proxy that tunnels to the port that it is asked for, always on 127.0.0.1. Set `status` to make it refuse. */
export async function startProxy() {
  const proxy = { tunnels: [], status: 200 };
  const server = createServer().listen(0, "127.0.0.1");
  server.on("connect", ({ url }, socket) => {
    proxy.tunnels.push(url);
    socket.on("error", () => undefined).write(`HTTP/1.1 ${proxy.status} Answer\r\n\r\n`);
    if (proxy.status !== 200) return socket.end();
    socket.pipe(connect(url.split(":").at(-1), "127.0.0.1").on("error", () => socket.destroy())).pipe(socket);
  });
  await once(server, "listening");
  atEnd(() => server.close());
  return Object.assign(proxy, { address: `127.0.0.1:${server.address().port}` });
}
