/** As `engines` in package.json, which package managers do not enforce. */
export const OLDEST_BUN = "1.5.0";

/** A warning rather than an error, as an app that takes no forms may run well enough on an older Bun. */
export function outdatedBun(version: string = Bun.version): string | undefined {
  if (Bun.semver.order(version, OLDEST_BUN) >= 0) return undefined;
  return `flasgo-bun needs Bun ${OLDEST_BUN} or later, and this is ${version}, where forms and sessions can fail. Run \`bun upgrade\`.`;
}
