/** An open WebSocket, from `client.ws()`. It keeps the messages that arrive until they are asked for. */
export interface TestSocket extends WebSocket {
  /** The next message. It rejects if the socket closes first. */
  receive(): Promise<string | Buffer>;
  /** Settles once the socket has closed, from either end. */
  readonly closed: Promise<{ code: number; reason: string }>;
}

export function withInbox(socket: WebSocket): TestSocket {
  const closed = Promise.withResolvers<{ code: number; reason: string }>();
  const inbox = new ReadableStream<string | Buffer>({
    start(queue) {
      socket.addEventListener("message", ({ data }) => queue.enqueue(data));
      socket.addEventListener("close", ({ code, reason }) => {
        queue.close();
        closed.resolve({ code, reason });
      });
    },
  }).getReader();

  async function receive(): Promise<string | Buffer> {
    const next = await inbox.read();
    if (!next.done) return next.value;
    const { code, reason } = await closed.promise;
    throw new Error(`No message will come: the socket closed with ${code} ${reason}`.trim());
  }
  return Object.assign(socket, { receive, closed: closed.promise });
}
