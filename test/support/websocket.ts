import { onTestFinished } from "bun:test";

export const HANDSHAKE = {
  connection: "Upgrade",
  upgrade: "websocket",
  "sec-websocket-version": "13",
  "sec-websocket-key": Buffer.alloc(16).toString("base64"),
};

/** An open WebSocket, with its messages to await one by one and the code that it closes with. */
export async function connectSocket(url: string, headers: Record<string, string> = {}, options = {}) {
  const socket = new WebSocket(url.replace(/^http/, "ws"), { headers, ...options });
  onTestFinished(() => socket.terminate());
  const messages = new ReadableStream({
    start: (queue) => socket.addEventListener("message", (event) => queue.enqueue(event.data)),
  }).getReader();
  const closed = new Promise<number>((resolve) => socket.addEventListener("close", (event) => resolve(event.code)));
  await new Promise((resolve, reject) => {
    socket.addEventListener("open", resolve);
    socket.addEventListener("error", (event) => reject(new Error(event.message)));
  });
  return { socket, closed, next: async () => (await messages.read()).value };
}
