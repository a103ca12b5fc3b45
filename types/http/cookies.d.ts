/** Attributes of a cookie. The defaults are `Path=/; Secure; HttpOnly; SameSite=Lax`. */
export interface CookieOptions {
    /** Seconds. Without it or `expires`, the cookie ends with the browser session. */
    maxAge?: number;
    expires?: Date;
    path?: string;
    domain?: string;
    secure?: boolean;
    httpOnly?: boolean;
    sameSite?: "Strict" | "Lax" | "None";
    partitioned?: boolean;
}
export {};
