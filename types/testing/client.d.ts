import { CookieJar } from "./cookie-jar.js";
import { type TestRequestOptions } from "./request-body.js";
/** Who a test client is. */
export interface TestClientOptions {
    /** Defaults to `127.0.0.1`. */
    clientIp?: string;
    /** What paths are relative to. Defaults to plain HTTP and the app's first allowed host. */
    baseUrl?: string;
}
type Send = (path: string, options?: TestRequestOptions) => Promise<Response>;
/** Calls an app's real fetch handler with no socket, keeping cookies between requests. From `app.testClient()`. */
export declare class TestClient {
    #private;
    readonly get: Send;
    readonly post: Send;
    readonly put: Send;
    readonly patch: Send;
    readonly delete: Send;
    readonly head: Send;
    readonly options: Send;
    readonly cookies: Pick<CookieJar, "get" | "set" | "delete" | "clear">;
    /** Sends a request with any method. */
    request(method: string, path: string, options?: TestRequestOptions): Promise<Response>;
}
export {};
