import { resolve } from "node:path";
import { nearestName } from "../../support/suggest.ts";
import { DEFINITIONS } from "./definitions.ts";
import { ENV_PREFIX, type Environment, ownVariables } from "./environment.ts";
import type { Kind } from "./kinds.ts";
import type { Settings, SettingsSource } from "./types.ts";

const NAMES = Object.keys(DEFINITIONS);
/** Never quoted in an error, nor listed when the settings are printed. A store's URL can hold a password. */
const CONFIDENTIAL = new Set(["SECRET_KEY", "SECRET_KEY_FALLBACKS", "METRICS_TOKEN", "RATE_LIMIT_STORE"]);

/** What Flask, Django and their extensions call some settings. Under those names they would do nothing. */
const OTHER_NAMES: Readonly<Record<string, string>> = {
  MAX_CONTENT_LENGTH: "MAX_REQUEST_BODY_BYTES",
  PERMANENT_SESSION_LIFETIME: "SESSION_COOKIE_MAX_AGE",
  RATELIMIT_STORAGE_URI: "RATE_LIMIT_STORE",
  SESSION_COOKIE_AGE: "SESSION_COOKIE_MAX_AGE",
  SESSION_MAX_AGE: "SESSION_COOKIE_MAX_AGE",
  TRUSTED_HOSTS: "ALLOWED_HOSTS",
  TRUSTED_PROXY: "TRUSTED_PROXIES",
};

/** A class, so that templates can be shown a copy without the confidential ones. */
export class CheckedSettings {
  [name: string]: unknown;
}

/** Checks the code's settings, fills in from the environment and then from the defaults, and freezes the result. */
export function loadSettings(source: SettingsSource, root: string, env: Environment = Bun.env): Settings {
  const given = upperCaseEntries(typeof source === "string" ? importSettings(source, root) : source);
  const settings = new CheckedSettings();

  for (const [name, text] of ownVariables(env)) settings[ownName(name, ENV_PREFIX)] = text;
  for (const [name, value] of Object.entries(given)) if (value !== undefined) settings[ownName(name, "")] = value;

  for (const [name, [kind, fallback]] of Object.entries<[Kind<unknown>, unknown]>(DEFINITIONS)) {
    const variable = name === "PORT" && !env.FLASGO_PORT ? "PORT" : ENV_PREFIX + name;
    // Whitespace around a secret is part of it, as it is in Python Flasgo.
    const text = name === "SECRET_KEY" ? env[variable] : env[variable]?.trim();
    let value = fallback;
    if (given[name] !== undefined)
      value = read(`The setting ${name}`, name, given[name], () => kind.check(given[name]));
    else if (text)
      value = read(`The variable ${variable}`, name, text, () => kind.check(kind.fromText?.(text) ?? text));
    Object.defineProperty(settings, name, { value, enumerable: !CONFIDENTIAL.has(name) });
  }

  if (settings.CSRF_COOKIE_NAME === settings.SESSION_COOKIE_NAME) {
    throw new Error("CSRF_COOKIE_NAME and SESSION_COOKIE_NAME are the same. Give each cookie its own name.");
  }
  return Object.freeze(settings) as Settings;
}

function read(label: string, name: string, given: unknown, check: () => unknown): unknown {
  try {
    return check();
  } catch (error) {
    const shown = CONFIDENTIAL.has(name) ? "" : ` (${Bun.inspect(given, { compact: true })})`;
    const reason = error instanceof SyntaxError ? "It is not valid JSON." : (error as Error).message;
    throw new Error(`${label}${shown} is not valid. ${reason}`);
  }
}

/** Lets an app's own name through, unless it looks like a typo that would leave a real setting at its default. */
function ownName(name: string, prefix: string): string {
  if (Object.hasOwn(DEFINITIONS, name) || name.startsWith("APP_")) return name;
  const typosAllowed = name.length < 5 ? 0 : name.length < 11 ? 1 : 2;
  const meant = OTHER_NAMES[name] ?? nearestName(name, NAMES, typosAllowed);
  if (meant === undefined || (meant.length < 5 && meant !== name.toUpperCase())) return name;
  throw new Error(`Unknown setting ${prefix}${name}. Did you mean ${prefix}${meant}? If it is your own, rename it.`);
}

function upperCaseEntries(source: object): Record<string, unknown> {
  const isModule = Object.prototype.toString.call(source) === "[object Module]" || "__esModule" in source;
  const squeeze = (name: string): string => name.replaceAll("_", "").toUpperCase();
  const { default: defaults, ...named } = source as Record<string, unknown>;
  const found: Record<string, unknown> =
    typeof defaults === "object" && defaults !== null ? upperCaseEntries(defaults) : {};
  for (const [name, value] of Object.entries(named)) {
    if (name === name.toUpperCase()) found[name] = value;
    else if (!isModule) {
      // A module may export helpers, but in an object `secretKey` can only be a mistake.
      const meant = NAMES.find((known) => squeeze(known) === squeeze(name));
      if (meant) throw new Error(`Settings have upper-case names. Write ${meant}, not ${name}.`);
    }
  }
  return found;
}

function importSettings(path: string, root: string): object {
  let file: string;
  try {
    file = Bun.resolveSync(resolve(root, path), root);
  } catch {
    throw new Error(
      `The settings module "${path}" was not found in ${root}. Pass \`root: import.meta.dir\`, or import it: ` +
        "`import * as settings`, which a compiled binary needs too.",
    );
  }
  return import.meta.require(file);
}
