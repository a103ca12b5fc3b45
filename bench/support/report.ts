export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] as number) + (sorted[Math.ceil(middle)] as number)) / 2;
}

/** Prints a Markdown table, ready for the docs. */
export function printTable(
  title: string,
  head: readonly string[],
  rows: readonly (readonly (string | number)[])[],
): void {
  const cells = [head, ...rows].map((row) => row.map((cell) => (typeof cell === "number" ? cell.toFixed(2) : cell)));
  const widths = head.map((_, column) => Math.max(...cells.map((row) => row[column]?.length ?? 0)));
  const line = (row: readonly string[]): string =>
    `| ${widths.map((width, at) => (row[at] ?? "").padEnd(width)).join(" | ")} |`;
  const [first = [], ...rest] = cells;
  console.log(
    [`\n## ${title}\n`, line(first), line(widths.map((width) => "-".repeat(width))), ...rest.map(line)].join("\n"),
  );
}

export const WARM_UP_ROUNDS = 3;

/** Times the contestants in turn within each round, so that drift falls on all alike. Gives each round's nanoseconds. */
export async function timeInTurns<Name extends string>(
  contestants: Record<Name, () => unknown>,
  rounds = 15,
): Promise<Record<Name, number[]>> {
  const names = Object.keys(contestants) as Name[];
  const times = Object.fromEntries(names.map((name) => [name, [] as number[]])) as Record<Name, number[]>;
  for (let round = -WARM_UP_ROUNDS; round < rounds; round++) {
    for (const name of round % 2 === 0 ? names : names.toReversed()) {
      const start = Bun.nanoseconds();
      await contestants[name]();
      if (round >= 0) times[name].push(Bun.nanoseconds() - start);
    }
  }
  return times;
}

/** The median, over rounds, of one contestant's figure divided by another's. */
export function medianRatio(numerators: readonly number[], denominators: readonly number[]): number {
  return median(numerators.map((value, round) => value / (denominators[round] as number)));
}
