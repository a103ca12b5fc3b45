export const ENV_PREFIX = "FLASGO_";

export type Environment = Readonly<Record<string, string | undefined>>;

/** The `FLASGO_*` variables, by the name after the prefix. Bun reads `.env` as UTF-8, and says nothing if it is not. */
export function ownVariables(env: Environment): [name: string, text: string | undefined][] {
  const variables = Object.keys(env).filter((variable) => variable.startsWith(ENV_PREFIX));
  const garbled = variables.find((variable) => env[variable]?.includes("\ufffd"));
  if (garbled)
    throw new Error(`The variable ${garbled} is not valid UTF-8. If it is in .env, save that file as UTF-8.`);
  if (hasSettingsInUtf16(".env"))
    throw new Error(".env is in UTF-16, so Bun has not read its settings. Save it as UTF-8.");
  return variables.map((variable) => [variable.slice(ENV_PREFIX.length), env[variable]]);
}

// Windows PowerShell's `>` writes UTF-16.
function hasSettingsInUtf16(path: string): boolean {
  if (Bun.file(path).size === 0) return false;
  try {
    return process
      .getBuiltinModule("node:fs")
      .readFileSync(path, "latin1")
      .includes([...ENV_PREFIX].join("\0"));
  } catch {
    return false;
  }
}
