import type { AddressInfo } from "node:net";
import { WebSocketServer } from "ws";

// The floor under any JSON service: it reads each request, and writes back the last `result` that it was given.
const server: WebSocketServer = new WebSocketServer({ host: "127.0.0.1", port: 0 }, () =>
  console.log(`ws://127.0.0.1:${(server.address() as AddressInfo).port}`),
);
server.on("connection", (socket) => {
  let result: unknown;
  socket.on("message", (data) => {
    const { id, params } = JSON.parse(String(data));
    result = params.result ?? result;
    socket.send(JSON.stringify({ jsonrpc: "2.0", id, result }));
  });
});
