/** Named values for one log line. An error goes under `err`. */
export type LogFields = Record<string, unknown>;

/** Where an app writes its logs. A pino logger fits as it is. */
export interface Logger {
  info(fields: LogFields, message: string): void;
  warn(fields: LogFields, message: string): void;
  error(fields: LogFields, message: string): void;
}

export type LogFormat = "text" | "json";
type Level = keyof Logger;

/** Writes information to standard output, and warnings and errors to standard error. */
export function consoleLogger(format: LogFormat): Logger {
  const line = format === "json" ? jsonLine : textLine;
  return {
    info: (fields, message) => console.log(line("info", fields, message)),
    warn: (fields, message) => console.warn(line("warn", fields, message)),
    error: (fields, message) => console.error(line("error", fields, message)),
  };
}

/** Wraps an app's own logger, so that its failure costs a log line and not a response. */
export function guardedLogger(logger: Logger): Logger {
  const guarded = (level: Level): Logger[Level] => {
    if (typeof logger[level] !== "function")
      throw new TypeError(`The logger needs a method ${level}(fields, message).`);
    return (fields, message) => {
      try {
        logger[level](fields, message);
      } catch (err) {
        console.error(textLine("error", { lost: message, err }, "the logger failed"));
      }
    };
  };
  return { info: guarded("info"), warn: guarded("warn"), error: guarded("error") };
}

function jsonLine(level: Level, { err, ...fields }: LogFields, message: string): string {
  const entry = { time: new Date().toISOString(), level, msg: message, ...fields };
  return escapeControls(JSON.stringify(err === undefined ? entry : { ...entry, err: describeError(err).join("\n") }));
}

function textLine(level: Level, { err, ...fields }: LogFields, message: string): string {
  const pairs = Object.entries(fields).flatMap(([name, value]) =>
    value === undefined ? [] : `${name}=${show(value)}`,
  );
  const head = [new Date().toISOString(), level.toUpperCase().padEnd(5), message, ...pairs].join(" ");
  // A stack is indented, so that text inside an error's message cannot pass for an entry of its own.
  return [head, ...(err === undefined ? [] : describeError(err))].map(escapeControls).join("\n    ");
}

function show(value: unknown): string {
  return typeof value === "string" && /^[\w./:<>@-]+$/.test(value) ? value : JSON.stringify(value);
}

function describeError(error: unknown, causesLeft = 4): string[] {
  if (!(error instanceof Error)) return Bun.inspect(error).split("\n");
  const summary = `${error.name}: ${error.message}`;
  const stack = error.stack ?? "";
  const lines = (stack.includes(error.message) && stack !== "" ? stack : `${summary}\n${stack}`).split("\n");
  if (error.cause === undefined || causesLeft === 0) return lines;
  return [...lines, "Caused by:", ...describeError(error.cause, causesLeft - 1)];
}

// Covers terminal escapes, line separators and direction overrides, some of which JSON leaves alone.
function escapeControls(text: string): string {
  const unsafe = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;
  return text.replace(unsafe, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}
