export const ENV_PREFIX = "FLASGO_";

export type Environment = Readonly<Record<string, string | undefined>>;

const ASSIGNMENT = new RegExp(`^\\s*(?:export\\s+)?(${ENV_PREFIX}\\w+)\\s*=[ \\t]*(.*)`, "gm");
const EXPANSION = /(?<!\\)\$(?:(\w+)|\{(\w+)\})/g;

/** The `FLASGO_*` variables, by the name after the prefix. Bun reads `.env` as UTF-8, and says nothing if it is not. */
export function ownVariables(env: Environment): [name: string, text: string | undefined][] {
  const variables = Object.keys(env).filter((variable) => variable.startsWith(ENV_PREFIX));
  const garbled = variables.find((variable) => env[variable]?.includes("\ufffd"));
  if (garbled)
    throw new Error(`The variable ${garbled} is not valid UTF-8. If it is in .env, save that file as UTF-8.`);
  // Windows PowerShell's `>` writes UTF-16.
  if (/F\0+L\0+A\0+S\0+G\0+O\0+_/.test(dotEnv()))
    throw new Error(".env is in UTF-16 or UTF-32, so Bun has not read its settings. Save it as UTF-8.");
  return variables.map((variable) => [variable.slice(ENV_PREFIX.length), env[variable]]);
}

/** A warning for each setting in `.env` of which Bun dropped a part: it expands `$name` even between single quotes. */
export function cutVariables(env: Environment): string[] {
  return [...dotEnv().matchAll(ASSIGNMENT)].flatMap(([, variable = "", written = ""]) => {
    const value = /^(["'`])(.*?)\1/.exec(written)?.[2] ?? written.replace(/#.*/, "").trim();
    const isCut = [...value.matchAll(EXPANSION)].some(([, bare, braced = ""]) => env[bare ?? braced] === undefined);
    // A variable of the real environment wins over the file, and may be whole.
    if (!isCut || !env[variable]?.startsWith(value.slice(0, value.search(/\\?\$/))) || env[variable] === value)
      return [];
    return `${variable} in .env has a "$" that names no variable, so Bun dropped that part of it. Write "\\$" for the sign.`;
  });
}

function dotEnv(): string {
  if (Bun.file(".env").size === 0) return "";
  try {
    return process.getBuiltinModule("node:fs").readFileSync(".env", "utf8");
  } catch {
    return "";
  }
}
