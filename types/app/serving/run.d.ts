/** Where and how `app.run` serves. */
export interface RunOptions {
    /** Defaults to the `HOST` setting. */
    host?: string;
    /** Defaults to the `PORT` setting. 0 picks a free port. */
    port?: number;
    /** Runs the program again in this many processes, which share the port, the secret key and the rate limits. */
    workers?: number;
    /** Runs the program in a child process that restarts whenever an imported file changes. */
    reload?: boolean;
    /** Serves HTTPS. These are Bun's own options, such as `{ key: Bun.file("key.pem"), cert: Bun.file("cert.pem") }`. */
    tls?: Bun.TLSOptions | Bun.TLSOptions[];
    /** The path of a Unix socket to serve on, in place of a host and port. It cannot be combined with `workers`. */
    unix?: string;
}
/** A running app. */
export interface RunningServer {
    /** Such as `http://127.0.0.1:8000`, with no final slash, or `unix:/run/shop.sock`. */
    readonly url: string;
    /** 0 on a Unix socket. */
    readonly port: number;
    /** Stops accepting, finishes what is under way, and runs the `onShutdown` hooks. */
    stop(): Promise<void>;
}
export {};
