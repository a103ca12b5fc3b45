import { INSPECT } from "../app/inspection.ts";
import type { Settings } from "../app/settings/types.ts";
import { isLocalHost } from "../security/hosts.ts";
import type { Command } from "./command.ts";
import { loadApp } from "./load-app.ts";

const MIN_DISTINCT_KEY_CHARACTERS = 8;

export const checkCommand: Command = {
  usage: "check [APP] [--deploy]",
  summary: "Compile every route and template. --deploy also reports settings that are unsafe in production.",
  options: { deploy: { type: "boolean" } },
  async run(target, { deploy }) {
    const app = await loadApp(target);
    const { endpoints, checkTemplates } = app[INSPECT]();
    const { count, errors } = checkTemplates();
    const findings = [...errors.map((error) => error.message), ...(deploy ? unsafeSettings(app.settings) : [])];
    const tally = `Checked ${counted(endpoints.length, "route")} and ${counted(count, "template")}: ${counted(findings.length, "problem")}.`;
    return { output: [...findings.map((finding) => `- ${finding}`), tally].join("\n"), failed: findings.length > 0 };
  },
};

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

function unsafeSettings(settings: Settings): string[] {
  const { SECRET_KEY, ALLOWED_HOSTS, SECURITY_HEADERS } = settings;
  const isOff = (name: string, risk: string): string | false =>
    !settings[name] && `${name} is off, so ${risk}. Remove the setting.`;
  const dropped = Object.keys(SECURITY_HEADERS).filter((name) => SECURITY_HEADERS[name] === null);
  const findings = [
    settings.DEBUG && "DEBUG is on, so cookies lose Secure over HTTP and errors can show source code. Turn it off.",
    SECRET_KEY === undefined && "SECRET_KEY is not set, so every restart ends all sessions. Set FLASGO_SECRET_KEY.",
    SECRET_KEY !== undefined &&
      new Set(SECRET_KEY).size < MIN_DISTINCT_KEY_CHARACTERS &&
      "SECRET_KEY is easy to guess. Make one with `openssl rand -base64 48`.",
    settings.ENFORCE_ALLOWED_HOSTS &&
      ALLOWED_HOSTS.every(isLocalHost) &&
      "ALLOWED_HOSTS has only local hosts, so visitors get 400. Add the site's own.",
    ALLOWED_HOSTS.includes("*") &&
      'ALLOWED_HOSTS has "*", so links can be made to name any host. List the site\'s own.',
    isOff("ENFORCE_ALLOWED_HOSTS", "links can be made to name any host"),
    isOff("SESSION_COOKIE_SECURE", "sessions can be stolen over plain HTTP"),
    isOff("SESSION_COOKIE_HTTP_ONLY", "scripts can read the session cookie"),
    isOff("CSRF_COOKIE_SECURE", "CSRF tokens can be stolen over plain HTTP"),
    isOff("CSRF_ENABLED", "other sites can act as your users"),
    isOff("CSRF_CHECK_ORIGIN", "other sites can open WebSockets as your users"),
    isOff("SECURITY_FAILURE_RATE_LIMIT", "credentials can be guessed without limit"),
    dropped.length > 0 &&
      `SECURITY_HEADERS drops ${dropped.join(", ")}. Give each a value that suits the site instead.`,
  ];
  return findings.filter((finding) => finding !== false);
}
