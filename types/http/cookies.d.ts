/** Attributes of a cookie. The defaults are `Path=/; Secure; HttpOnly; SameSite=Lax`. */
export interface CookieOptions {
    /** Seconds. Without it or `expires`, the cookie ends with the browser session. */
    maxAge?: number;
    /** When the cookie ends. `maxAge` wins over it. */
    expires?: Date;
    /** Defaults to the app's `basePath`, or `/`. */
    path?: string;
    /** Shares the cookie with this domain's subdomains. */
    domain?: string;
    /** Sends it only over HTTPS. Defaults to true. */
    secure?: boolean;
    /** Hides it from scripts. Defaults to true. */
    httpOnly?: boolean;
    /** Whether requests that other sites start carry it. Defaults to `Lax`. */
    sameSite?: "Strict" | "Lax" | "None";
    /** Keeps it apart for each site that shows this one in a frame. */
    partitioned?: boolean;
}
export {};
