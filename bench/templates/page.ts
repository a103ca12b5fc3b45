/** One page, written four times over. Each function gives the same HTML. */
export interface Page {
  readonly title: string;
  readonly hand: () => string;
  readonly ours: () => string;
  readonly eta: () => string;
  readonly nunjucks: () => string;
}

// Measuring the bytes makes the engine join the string, as sending it would.
export function repeated(times: number, render: () => string): () => void {
  return () => {
    for (let count = 0; count < times; count++) Buffer.byteLength(render());
  };
}
