import { connect } from "node:net";

/** Writes bytes to a loopback port as they are, and gives all that comes back until the server closes or answers a handshake. */
export function exchange(
  port: number,
  ...pieces: (string | Uint8Array)[]
): Promise<{ status: number; head: string; body: string }> {
  return new Promise((resolve) => {
    const chunks: Buffer[] = [];
    const isHandshake = String(pieces[0]).includes("connection: Upgrade");
    const socket = connect(port, "127.0.0.1", () => {
      for (const piece of pieces) socket.write(piece);
    });
    socket.on("data", (chunk: Buffer) => {
      chunks.push(chunk);
      if (isHandshake) socket.destroy();
    });
    socket.on("error", () => {});
    socket.on("close", () => {
      const [head = "", ...body] = Buffer.concat(chunks).toString().split("\r\n\r\n");
      resolve({ status: Number(head.split(" ")[1]), head: head.toLowerCase(), body: body.join("\r\n\r\n") });
    });
  });
}

/** One HTTP/1.1 request whose target no client library has tidied up. */
export function rawRequest(port: number, method: string, target: string, headers: Record<string, string> = {}) {
  const lines = Object.entries({ host: "localhost", connection: "close", ...headers }).map(
    ([name, value]) => `${name}: ${value}\r\n`,
  );
  return exchange(port, `${method} ${target} HTTP/1.1\r\n${lines.join("")}\r\n`);
}
