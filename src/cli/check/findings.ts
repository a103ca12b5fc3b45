/** What is wrong, written as `condition && "message"`. */
export type Finding = string | false | undefined;

export function stated(findings: readonly Finding[]): string[] {
  return findings.filter((finding) => typeof finding === "string");
}
