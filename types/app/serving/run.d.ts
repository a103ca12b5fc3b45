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
}
/** A running app. */
export interface RunningServer {
    /** Such as `http://127.0.0.1:8000`, with no final slash. */
    readonly url: string;
    readonly port: number;
    /** Stops accepting, finishes what is under way, and runs the `onShutdown` hooks. */
    stop(): Promise<void>;
}
export {};
