import type { ClientIpHeader } from "../../http/proxies.ts";
import type { LogFormat } from "../../observe/logger.ts";

/** The settings that the framework reads. `docs/settings.md` gives each one's default. */
export interface KnownSettings {
  DEBUG: boolean;
  SECRET_KEY: string | undefined;
  SECRET_KEY_FALLBACKS: readonly string[];
  HOST: string;
  PORT: number;
  SHUTDOWN_TIMEOUT_SECONDS: number;

  ALLOWED_HOSTS: readonly string[];
  ENFORCE_ALLOWED_HOSTS: boolean;
  TRUSTED_PROXIES: readonly string[] | number;
  CLIENT_IP_HEADER: ClientIpHeader;
  USE_X_FORWARDED_HOST: boolean;
  RATE_LIMIT_STORE: string;
  RATE_LIMIT_SHARED_MEMORY_BYTES: number;

  CSRF_ENABLED: boolean;
  CSRF_CHECK_ORIGIN: boolean;
  CSRF_REQUIRE_ORIGIN: boolean;
  CSRF_TRUSTED_ORIGINS: readonly string[];
  CSRF_COOKIE_NAME: string;
  CSRF_COOKIE_SECURE: boolean;
  CSRF_HEADER_NAME: string;
  CSRF_FIELD_NAME: string;

  SESSION_COOKIE_NAME: string;
  SESSION_COOKIE_MAX_AGE: number;
  SESSION_COOKIE_HTTP_ONLY: boolean;
  SESSION_COOKIE_SAME_SITE: "Strict" | "Lax" | "None";
  SESSION_COOKIE_SECURE: boolean;
  SESSION_COOKIE_DOMAIN: string | undefined;
  SESSION_COOKIE_PATH: string | undefined;
  SESSION_COOKIE_PARTITIONED: boolean;
  SESSION_REFRESH_EACH_REQUEST: boolean;
  SESSION_ABSOLUTE_MAX_AGE: number | undefined;

  SECURITY_HEADERS: Readonly<Record<string, string | null>>;
  ENFORCE_NO_STORE_CACHE: boolean;
  MAX_REQUEST_BODY_BYTES: number;
  MAX_PENDING_BODY_BYTES: number;
  MAX_REQUEST_HEAD_BYTES: number;
  MAX_FORM_FIELDS: number;
  MAX_WEBSOCKET_MESSAGE_BYTES: number;
  MAX_WEBSOCKET_BACKLOG_BYTES: number;
  REQUEST_READ_TIMEOUT_SECONDS: number;
  SECURITY_FAILURE_RATE_LIMIT: number;
  SECURITY_FAILURE_WINDOW_SECONDS: number;

  LOG_SECURITY_EVENTS: boolean;
  LOG_FORMAT: LogFormat;
  ACCESS_LOG: boolean;
  METRICS_TOKEN: string | undefined;
  METRICS_PATH: string;

  ENABLE_DOCS: boolean;
  DOCS_PATH: string;
  OPENAPI_PATH: string;
  DOCS_AUTH_BACKEND: string | undefined;
  SWAGGER_UI_FOLDER: string | undefined;
  API_TITLE: string;
  API_VERSION: string;
  API_DESCRIPTION: string | undefined;

  SSRF_ALLOWED_SCHEMES: readonly string[];
  SSRF_ALLOWED_HOSTS: readonly string[];
  SSRF_ALLOW_PRIVATE_NETWORKS: boolean;
  SSRF_ALLOWED_NETWORKS: readonly string[];
  SSRF_ALLOW_USERINFO: boolean;
  SSRF_ALLOW_UNRESOLVABLE_HOSTS: boolean;
}

/** An app's checked settings, with its own upper-case keys beside the framework's. Augment it to type those. */
export interface Settings extends Readonly<KnownSettings> {
  readonly [name: string]: unknown;
}

// A settings module exports `string` where a setting takes one of a few words. Start-up checks the word.
type Widened<T> = T extends string ? T | (string & {}) : T;

/** An object, a module (`import * as settings`) or a module's path. Only upper-case keys count. */
export type SettingsSource =
  | ({ readonly [Name in keyof KnownSettings]?: Widened<KnownSettings[Name]> | undefined } & Readonly<
      Record<string, unknown>
    >)
  | string;
