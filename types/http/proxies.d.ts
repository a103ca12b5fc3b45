export declare const CLIENT_IP_HEADERS: readonly ["x-forwarded-for", "x-real-ip", "cf-connecting-ip", "forwarded"];
/** A header in which a proxy gives the client's address. */
export type ClientIpHeader = (typeof CLIENT_IP_HEADERS)[number];
export {};
