import { onTestFinished } from "bun:test";
import { connect, createServer, type Socket } from "node:net";

/** Stands between a client and a server on loopback, to cut the way or to let it go silent. */
export async function relayTo(port: number) {
  const sockets = new Set<Socket>();
  let mode: "open" | "cut" | "silent" = "open";
  const server = createServer((client) => {
    if (mode === "cut") return void client.destroy();
    const upstream = connect(port, "127.0.0.1");
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      sockets.add(from);
      from.on("data", (chunk) => mode === "open" && to.write(chunk));
      from.on("error", () => {}).on("close", () => to.destroy());
    }
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  const set = (next: typeof mode) => {
    mode = next;
    if (next !== "silent") for (const socket of sockets) socket.destroy();
  };
  onTestFinished(() => {
    set("cut");
    server.close();
  });
  /** Ends the connections as a server ends idle ones, and waits until the clients have noticed. */
  const hangUp = () =>
    Promise.all(
      [...sockets].map((socket) => socket.destroyed || new Promise((resolve) => socket.once("close", resolve).end())),
    );
  return { port: server.address().port as number, set, hangUp };
}
