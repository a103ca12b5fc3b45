/** A JSON Web Key, such as one entry of a provider's key set. */
export interface Jwk {
    readonly kty?: string;
    readonly alg?: string;
    readonly use?: string;
    readonly crv?: string;
    readonly k?: string;
    readonly n?: string;
    readonly e?: string;
    readonly x?: string;
    readonly y?: string;
    readonly d?: string;
    readonly kid?: string;
}
/** A shared secret or a PEM key or certificate, as text or bytes; a JSON Web Key; or a `CryptoKey`. */
export type JwtKey = string | Uint8Array | Jwk | CryptoKey;
export {};
