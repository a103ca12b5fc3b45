/** An open WebSocket, from `client.ws()`. It keeps the messages that arrive until they are asked for. */
export interface TestSocket extends WebSocket {
    /** The next message. It rejects if the socket closes first. */
    receive(): Promise<string | Buffer>;
    /** Settles once the socket has closed, from either end. */
    readonly closed: Promise<{
        code: number;
        reason: string;
    }>;
}
export {};
