// Run with `bun bench/templates.ts`.
import { readFileSync } from "node:fs";
import { Eta } from "eta";
import { Templates } from "../src/templates/index.ts";
import { median, medianRatio, printTable, timeInTurns } from "./support/report.ts";
import { repeated } from "./templates/page.ts";

type Row = { id: number; name: string; email: string; score: number; active: boolean };
type Page = { title: string; rows: Row[] };

const JINJA = `<h1>{{ title }}</h1><table>{% for row in rows %}<tr class="{% if row.active %}on{% else %}off{% endif %}">\
<td>{{ row.id }}</td><td>{{ row.name }}</td><td>{{ row.email }}</td><td>{{ row.score }}</td></tr>{% endfor %}</table>`;
const ETA = `<h1><%= it.title %></h1><table><% for (const row of it.rows) { %><tr class="<% if (row.active) { %>on<% } else { %>off<% } %>">\
<td><%= row.id %></td><td><%= row.name %></td><td><%= row.email %></td><td><%= row.score %></td></tr><% } %></table>`;

function byHand({ title, rows }: Page): string {
  let html = `<h1>${Bun.escapeHTML(title)}</h1><table>`;
  for (const row of rows) {
    html += `<tr class="${row.active ? "on" : "off"}"><td>${row.id}</td><td>${Bun.escapeHTML(row.name)}</td><td>${Bun.escapeHTML(row.email)}</td><td>${row.score}</td></tr>`;
  }
  return `${html}</table>`;
}

function pageOf(length: number): Page {
  const rows = Array.from({ length }, (_, id) => ({
    id,
    name: id % 4 === 0 ? `Ada & <Grace> ${id}` : `Ada Lovelace ${id}`,
    email: `user${id}@example.com`,
    score: (id * 37) % 101,
    active: id % 3 === 0,
  }));
  return { title: "Users & scores", rows };
}

const templates = new Templates({ table: JINJA });

async function compareEngines(): Promise<void> {
  const renders = 500;
  const page = pageOf(100);
  const eta = new Eta();
  const compiled = eta.compile(ETA);
  const engines = {
    ours: () => templates.render("table", page),
    hand: () => byHand(page),
    eta: () => eta.render(compiled, page),
  };
  if (new Set(Object.values(engines).map((render) => render())).size !== 1) throw new Error("The outputs differ.");
  const times = await timeInTurns(
    {
      ours: repeated(renders, engines.ours),
      hand: repeated(renders, engines.hand),
      eta: repeated(renders, engines.eta),
    },
    31,
  );
  const row = (label: string, own: number[]) => [
    label,
    median(own) / renders / 1000,
    medianRatio(own, times.hand),
    medianRatio(own, times.ours),
  ];
  printTable(
    "A 100-row table",
    ["Renderer", "µs", "Time ÷ hand-written", "Time ÷ flasgo-bun"],
    [row("Hand-written", times.hand), row("flasgo-bun", times.ours), row("Eta", times.eta)],
  );
}

/** Makes the input of a piece of work at some scale, and gives the work. */
type Workload = (scale: number) => () => unknown;

function rendering(render: (page: Page) => string): Workload {
  return (scale) => {
    const page = pageOf(10_000 * scale);
    return repeated(1, () => render(page));
  };
}

let edition = 0;

function compiling(scale: number): () => string {
  const source = JINJA.repeat(100 * scale);
  // Each source differs, or JavaScriptCore would reuse the code that it compiled before.
  return () => new Templates({ page: `${edition++}${source}` }).render("page", pageOf(1));
}

const WORKLOADS: Record<string, Workload> = {
  "10,000 to 100,000 rows": rendering((page) => templates.render("table", page)),
  "The same, hand-written": rendering(byHand),
  "22 to 220 kB of source, compiled and run": compiling,
};

/** Runs in a process of its own, since a peak never comes down. Gives the bytes by which the work raises it. */
function peakGrowth(workload: Workload, scale: number): number {
  const work = workload(scale);
  workload(0.1)();
  Bun.gc(true);
  const before = process.memoryUsage.rss();
  work();
  // Not resourceUsage(), whose peak starts at the parent's. This makes the memory columns Linux-only.
  const peakKiB = /VmHWM:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))?.[1];
  return Number(peakKiB) * 1024 - before;
}

async function growth(label: string, workload: Workload): Promise<(string | number)[]> {
  const [small, large] = [workload(1), workload(10)];
  // Ten small runs against one large, so that both make as much garbage.
  const times = await timeInTurns({ small: () => Array.from({ length: 10 }, small), large }, 7);
  const peak = (scale: number): number =>
    median([1, 2, 3].map(() => Number(Bun.spawnSync([process.execPath, import.meta.path, label, `${scale}`]).stdout)));
  const [low, high] = [peak(1), peak(10)];
  return [label, 10 * medianRatio(times.large, times.small), high / low, high / 2 ** 20];
}

const [label = "", scale] = process.argv.slice(2);
const chosen = WORKLOADS[label];
if (chosen) console.log(peakGrowth(chosen, Number(scale)));
else {
  // Loaded here, so that the processes which measure memory do without them.
  await (await import("./templates/pages.ts")).comparePages();
  await compareEngines();
  const rows = [];
  for (const entry of Object.entries(WORKLOADS)) rows.push(await growth(...entry));
  printTable("Ten times the input", ["Input", "Time ×", "Peak memory ×", "Peak MiB, large"], rows);
}
