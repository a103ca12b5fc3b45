/** The public prefix that a proxy strips, such as `/shop`, with no slash at its end. `""` for none. */
export function checkBasePath(given: string = ""): string {
  if (typeof given === "string" && /^(?:\/(?!\.+(?:\/|$))(?:[\w.~@+-]|%[\dA-F]{2})+)*\/?$/.test(given)) {
    return given.replace(/\/$/, "");
  }
  throw new TypeError(`basePath is ${Bun.inspect(given)}. Give a percent-encoded path with no host, such as "/shop".`);
}

/** Whether a URL's path, with any query after it, starts with the whole of `basePath`. */
export function isUnder(basePath: string, path: string): boolean {
  return path.startsWith(basePath) && /^(?:[/?#]|$)/.test(path.slice(basePath.length));
}
