export type { JwtAlgorithm } from "../auth/jwt/algorithms.ts";
export { type JwtBackendOptions, jwtBackend } from "../auth/jwt/backend.ts";
export type { JwtKey } from "../auth/jwt/keys.ts";
export { type SignJwtOptions, signJwt } from "../auth/jwt/sign.ts";
