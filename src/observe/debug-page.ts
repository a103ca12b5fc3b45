import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import { Markup } from "../http/markup.ts";
import { type Reply, reply } from "../http/reply.ts";
import type { FlasgoRequest } from "../http/types.ts";

const LINES_AROUND = 4;
const FRAMEWORK_FOLDER = dirname(import.meta.dir);
const SENSITIVE_NAME =
  /auth|cookie|csrf|token|secret|pass|pwd|key|sig|session|credential|jwt|code|otp|referer|protocol/i;

const STYLE = `
:root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif }
body { max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h1 { color: #d33; margin-bottom: 0 }
h2 { font-size: 1rem; margin: 2rem 0 .5rem }
pre, td { font: 14px/1.5 ui-monospace, monospace }
pre { background: #8881; border-radius: 6px; padding: 1rem; overflow-x: auto }
mark { background: #d333; color: inherit }
th { text-align: left; vertical-align: top; padding-right: 2rem; white-space: nowrap }
td { overflow-wrap: anywhere }`;

const escapeHtml = Bun.escapeHTML;

/** A page that explains an unhandled error to the developer. `secrets` are masked wherever they turn up. */
export function debugPage(req: FlasgoRequest, thrown: unknown, secrets: readonly string[]): Reply<Markup> {
  const error = thrown instanceof Error ? thrown : { name: "Thrown value", message: Bun.inspect(thrown), stack: "" };
  const facts = { Method: req.method, Path: req.path, Client: req.clientIp, "Request id": req.id };
  const sections = [
    `<h1>${escapeHtml(error.name)}</h1>`,
    // A template error carries its own excerpt in its message.
    `<pre>${escapeHtml(error.message)}</pre>`,
    sourceExcerpt(error.stack ?? ""),
    ...causeChain(thrown).map(
      ({ stack = "" }, index) => `<h2>${index ? "Caused by" : "Stack"}</h2><pre>${escapeHtml(stack)}</pre>`,
    ),
    table("Request", Object.entries(facts)),
    table("Query", [...req.query]),
    table("Headers", [...req.headers]),
    "<p>You see this page because DEBUG is on and you are on the server's own machine.</p>",
  ];
  const body = secrets.reduce((html, secret) => html.replaceAll(escapeHtml(secret), "[hidden]"), sections.join("\n"));
  const styleHash = new Bun.CryptoHasher("sha256").update(STYLE).digest("base64");
  const head = `<meta charset="utf-8"><title>${escapeHtml(error.name)}</title><style>${STYLE}</style>`;
  return reply(new Markup(`<!doctype html>\n<html lang="en">${head}\n${body}</html>\n`), 500, {
    "content-security-policy": `default-src 'none'; style-src 'sha256-${styleHash}'; frame-ancestors 'none'`,
  });
}

function causeChain(thrown: unknown, left = 4): Error[] {
  return thrown instanceof Error && left > 0 ? [thrown, ...causeChain(thrown.cause, left - 1)] : [];
}

function table(title: string, rows: readonly [string, string][]): string {
  const cells = rows.map(
    ([name, value]) =>
      `<tr><th>${escapeHtml(name)}<td>${SENSITIVE_NAME.test(name) && name !== "accept-encoding" ? "[hidden]" : escapeHtml(value)}`,
  );
  return rows.length === 0 ? "" : `<h2>${title}</h2><table>${cells.join("")}</table>`;
}

// The first frame in the app's own code. Frames are taken from the end, as a message may imitate one.
function sourceExcerpt(stack: string): string {
  const lines = stack.split("\n");
  const frames = lines.slice(lines.findLastIndex((line) => !line.startsWith("    at ")) + 1);
  for (const frame of frames) {
    const [, file, line] = /((?:[A-Z]:)?[\\/][^(]+\.[cm]?[jt]sx?):(\d+)(?::\d+)?\)?$/.exec(frame) ?? [];
    if (file === undefined || file.includes(FRAMEWORK_FOLDER) || file.includes("node_modules")) continue;
    const excerpt = linesAround(file, Number(line));
    if (excerpt) return `<h2>${escapeHtml(file)}, line ${line}</h2><pre>${excerpt}</pre>`;
  }
  return "";
}

function linesAround(file: string, line: number): string | undefined {
  try {
    const numbered = readFileSync(file, "utf8")
      .split(/\r?\n/)
      .map((text, index) => {
        const row = `${String(index + 1).padStart(4)}  ${escapeHtml(text)}`;
        return index + 1 === line ? `<mark>${row}</mark>` : row;
      });
    return numbered.slice(Math.max(0, line - 1 - LINES_AROUND), line + LINES_AROUND).join("\n");
  } catch {
    return undefined;
  }
}
