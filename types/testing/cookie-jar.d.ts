/** Keeps cookies as a browser does, by expiry, domain and path. Like localhost, it returns `Secure` ones over HTTP. */
export declare class CookieJar {
    #private;
    constructor(host: string);
    /** A cookie's value, decoded as `req.cookies.get` would give it. */
    get(name: string): string | null;
    /** Sets a cookie for the whole site. */
    set(name: string, value: string): void;
    /** Removes every cookie of this name. */
    delete(name: string): void;
    /** Removes all cookies. */
    clear(): void;
    /** Takes in one `Set-Cookie` line from a response to `url`. */
    receive(line: string, url: URL): void;
    /** The `Cookie` header for a request to `url`, with the most specific paths first. */
    headerFor({ hostname, pathname }: URL): string;
}
export {};
