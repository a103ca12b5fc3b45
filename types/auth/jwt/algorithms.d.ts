/** The signature algorithms that tokens can use. `EdDSA` is Ed25519. */
export type JwtAlgorithm = "HS256" | "HS384" | "HS512" | "RS256" | "ES256" | "EdDSA";
export {};
