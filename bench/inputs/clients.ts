// Clients that would make a server hold far more than they send. Each throws unless the server answers as documented.
import { connect, type Socket } from "node:net";

const MB = 1e6;
const POST = "POST /bytes HTTP/1.1\r\nhost: localhost\r\nconnection: close\r\n";
const HANDSHAKE =
  "GET /feed HTTP/1.1\r\nhost: localhost\r\nconnection: Upgrade\r\nupgrade: websocket\r\n" +
  `sec-websocket-version: 13\r\nsec-websocket-key: ${btoa("sixteen letters.")}\r\n\r\n`;

function open(url: string): Socket {
  return connect(Number(new URL(url).port), "127.0.0.1").on("error", () => {});
}

async function ask(url: string): Promise<number> {
  return Number(await (await fetch(url)).text());
}

function check(holds: boolean, outcome: string): string {
  if (!holds) throw new Error(`Unexpected: ${outcome}`);
  return outcome;
}

async function tinyChunks(url: string): Promise<string> {
  const socket = open(url);
  socket.write(`${POST}transfer-encoding: chunked\r\n\r\n${"1\r\nx\r\n".repeat(MB)}0\r\n\r\n`);
  const read = Number((await Array.fromAsync(socket)).join("").split("\r\n\r\n")[1]);
  return check(read === MB, `${read} bytes read`);
}

async function stalledBodies(url: string): Promise<string> {
  const nearlyAll = new Uint8Array(MB - 1);
  const sockets: Socket[] = [];
  let refused = 0;
  while (sockets.length < 300) {
    const socket = open(url).once("data", (head) => (refused += Number(String(head).startsWith("HTTP/1.1 503"))));
    sockets.push(socket);
    socket.write(`${POST}content-length: ${MB}\r\n\r\n`);
    await new Promise((sent) => socket.write(nearlyAll, sent));
  }
  await Bun.sleep(1000);
  const { status } = await fetch(`${url}/bytes`, { method: "POST", body: nearlyAll });
  for (const socket of sockets) socket.destroy();
  return check(
    refused > 0 && status === 200,
    `${sockets.length - refused} held, ${refused} refused; then an honest one: ${status}`,
  );
}

async function keysFromBodies(url: string): Promise<string> {
  const before = await ask(`${url}/live`);
  for (let user = 0; user < 200; user++) {
    const body = new URLSearchParams({ email: `user-${user}-of-a-long-name`, note: "x".repeat(MB) });
    const { status } = await fetch(`${url}/keyed`, { method: "POST", body });
    check(status === 200, `a ${status}`);
  }
  return `${(((await ask(`${url}/live`)) - before) / MB).toFixed(1)} MB left after a collection`;
}

async function deafSockets(url: string): Promise<string> {
  const sockets = Array.from({ length: 20 }, () => open(url).pause());
  for (const socket of sockets) socket.write(HANDSHAKE);
  const start = performance.now();
  let closed = 0;
  while (closed < sockets.length && performance.now() - start < 30_000) {
    await Bun.sleep(100);
    closed = await ask(`${url}/publish`);
  }
  for (const socket of sockets) socket.destroy();
  return check(closed === sockets.length, `${closed} closed in ${((performance.now() - start) / 1000).toFixed(0)} s`);
}

export const CLIENTS: Record<string, (url: string) => Promise<string>> = {
  "A 1 MB body in one-byte chunks": tinyChunks,
  "300 stalled 1 MB bodies": stalledBodies,
  "200 limiter keys, each from a 1 MB form": keysFromBodies,
  "20 WebSockets that never read, sent 640 KiB a second": deafSockets,
};
