/** The signature algorithms that tokens can use. `EdDSA` and `Ed25519` are two names for one. */
export type JwtAlgorithm = "HS256" | "HS384" | "HS512" | "RS256" | "ES256" | "EdDSA" | "Ed25519";
export {};
