export { Blueprint } from "./app/blueprint.ts";
export { type SendFileOptions, type StaticOptions, sendFile } from "./app/files.ts";
export { Flasgo, type FlasgoOptions } from "./app/flasgo.ts";
export { currentUser, g, request, session } from "./app/globals.ts";
export {
  deleteCookie,
  flash,
  getFlashedMessages,
  isSafeRedirect,
  jsonify,
  login,
  logout,
  redirect,
  setCookie,
  urlFor,
} from "./app/helpers.ts";
export type { AfterRequest, BeforeRequest, ErrorHandler, Middleware } from "./app/hooks.ts";
export type { RouteRateLimit } from "./app/limits.ts";
export { type SocketOptions, sse } from "./app/realtime.ts";
export type { GroupOptions, Handler, RouteOptions } from "./app/route.ts";
export type { RunningServer, RunOptions } from "./app/serving/run.ts";
export type { Settings } from "./app/settings/types.ts";
export { type ContextProcessor, render } from "./app/templating.ts";
export type { AuthBackend, Authenticate } from "./auth/backend.ts";
export { bearerTokenBackend, extractBearerToken } from "./auth/bearer.ts";
export type { JwtAlgorithm } from "./auth/jwt/algorithms.ts";
export { type JwtBackendOptions, jwtBackend } from "./auth/jwt/backend.ts";
export type { JwtKey } from "./auth/jwt/keys.ts";
export { type SignJwtOptions, signJwt } from "./auth/jwt/sign.ts";
export { type Authorization, allowAny, hasScope, isAuthenticated, type Permission } from "./auth/permissions.ts";
export { sessionBackend } from "./auth/session-login.ts";
export type { CookieOptions } from "./http/cookies.ts";
export { abort, HttpError } from "./http/errors.ts";
export { type Form, UploadedFile } from "./http/form.ts";
export { Markup } from "./http/markup.ts";
export { type Reply, reply } from "./http/reply.ts";
export type { CurrentUser, FlasgoRequest, RequestState, Session, SessionData, User, UserData } from "./http/types.ts";
export type { LogFields, Logger } from "./observe/logger.ts";
export type { RouteDoc } from "./openapi/route-doc.ts";
export type { RouteSchema, StandardSchema } from "./openapi/standard-schema.ts";
export type { OpenApiDocument } from "./openapi/types.ts";
export { ValidationError, type ValidationIssue } from "./openapi/validation-error.ts";
export type { ServerSentEvent } from "./realtime/event-stream.ts";
export type { Socket, SocketHandlers, SocketMessage } from "./realtime/socket-session.ts";
export type { PathParams } from "./routing/pattern.ts";
export type { CorsOptions } from "./security/cors.ts";
export type { FlashedMessage } from "./security/flash.ts";
export { OutboundError } from "./security/outbound/error.ts";
export type { OutboundInit, OutboundTarget, Resolver } from "./security/outbound/index.ts";
