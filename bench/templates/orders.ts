// A back-office report of plain objects: nested loops, a call block, sums, formats, dates, tests and string methods.
import { Templates } from "../../src/templates/index.ts";
import { etaRenderer } from "./eta.ts";
import { nunjucksRenderer } from "./nunjucks.ts";
import type { Page } from "./page.ts";

const orders = Array.from({ length: 20 }, (_, id) => ({
  number: `${id % 5 === 0 ? "RET" : "ORD"}-${4200 + id}`,
  placed: new Date(Date.UTC(2025, id % 12, 1 + id, 9, 30)),
  customer: { name: `marta o. lindqvist ${id}`, ...(id % 3 === 0 && { company: "Berg & Dal" }) },
  status: ["paid", "open", "late"][id % 3] as string,
  lines: Array.from({ length: 2 + (id % 3) }, (_, line) => ({
    item: `Part <${line}>`,
    quantity: 1 + ((id + line) % 6),
    price: 4.3 + line * 11.1,
  })),
}));
const context = { orders, labels: { paid: "Paid", open: "Awaiting payment" } as Record<string, string> };
type Order = (typeof orders)[number];

const JINJA = {
  "layout.html": "<!doctype html>\n<html><body>{% block content %}{% endblock %}</body></html>",
  "ui.html": `{% macro panel(heading, tone) %}<section class="{{ tone }}"><h2>{{ heading }}</h2>{{ caller() }}</section>{% endmacro %}`,
  "page.html": `{% extends "layout.html" %}{% import "ui.html" as ui %}{% block content %}{% for order in orders %}
{% call ui.panel(order.number, "return" if order.number.startswith("RET") else "sale") %}
  <p>{{ order.customer.name|title }}{% if order.customer.company is defined %} of {{ order.customer.company }}{% endif %},
  {{ order.placed.strftime("%d %b %Y") }}: {{ labels.get(order.status, "Overdue") }}</p>
  <table>{% for line in order.lines %}{% set total = line.quantity * line.price %}
    <tr class="{{ loop.cycle("odd", "even") }}"><td>{{ line.item }}</td><td>{{ line.quantity }}</td>\
<td{% if total > 50 %} class="large"{% endif %}>{{ "%.2f"|format(total) }}</td></tr>{% endfor %}
  </table>
  <p>{{ order.lines|sum(attribute="quantity") }} pieces</p>
{% endcall %}{% endfor %}{% endblock %}`,
};

/** Nunjucks has JavaScript's methods, and none of Python's. */
const NUNJUCKS_PAGE = JINJA["page.html"]
  .replace("startswith", "startsWith")
  .replace('.strftime("%d %b %Y")', "|day")
  .replace('labels.get(order.status, "Overdue")', 'labels[order.status] or "Overdue"')
  .replace('loop.cycle("odd", "even")', '"odd" if loop.index % 2 else "even"')
  .replace('"%.2f"|format(total)', "total.toFixed(2)")
  .replace('attribute="quantity"', '"quantity"');

const ETA = {
  "@layout": "<!doctype html>\n<html><body><%~ it.body %></body></html>",
  "@panel": `<section class="<%= it.tone %>"><h2><%= it.heading %></h2><%~ it.body %></section>`,
  "@order": `<% const { order } = it; layout("@panel", { heading: order.number, tone: order.number.startsWith("RET") ? "return" : "sale" }) %>
  <p><%= h.title(order.customer.name) %><% if (order.customer.company) { %> of <%= order.customer.company %><% } %>,
  <%= h.day(order.placed) %>: <%= it.labels[order.status] ?? "Overdue" %></p>
  <table><% let index = 0; for (const line of order.lines) { const total = line.quantity * line.price; %>
    <tr class="<%= index++ % 2 ? "even" : "odd" %>"><td><%= line.item %></td><td><%= line.quantity %></td>\
<td<% if (total > 50) { %> class="large"<% } %>><%= total.toFixed(2) %></td></tr><% } %>
  </table>
  <p><%= h.pieces(order) %> pieces</p>
`,
  "@page": `<% layout("@layout"); for (const order of it.orders) { %>\n<%~ include("@order", { order }) %><% } %>`,
};

const { escapeHTML } = Bun;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const day = (date: Date) =>
  `${String(date.getUTCDate()).padStart(2, "0")} ${MONTHS[date.getUTCMonth()]} ${date.getUTCFullYear()}`;
const title = (text: string) =>
  text
    .split(" ")
    .map((word) => word.charAt(0).toUpperCase() + word.slice(1).toLowerCase())
    .join(" ");
const pieces = (order: Order) => order.lines.reduce((sum, line) => sum + line.quantity, 0);
const panel = (heading: string, tone: string, body: string) =>
  `<section class="${tone}"><h2>${escapeHTML(heading)}</h2>${body}</section>`;

function byHand({ orders, labels }: typeof context): string {
  let content = "";
  for (const order of orders) {
    let rows = "";
    let index = 0;
    for (const line of order.lines) {
      const total = line.quantity * line.price;
      rows += `
    <tr class="${index++ % 2 ? "even" : "odd"}"><td>${escapeHTML(line.item)}</td><td>${line.quantity}</td>\
<td${total > 50 ? ' class="large"' : ""}>${total.toFixed(2)}</td></tr>`;
    }
    const { name, company } = order.customer;
    const body = `
  <p>${escapeHTML(title(name))}${company ? ` of ${escapeHTML(company)}` : ""},
  ${day(order.placed)}: ${escapeHTML(labels[order.status] ?? "Overdue")}</p>
  <table>${rows}
  </table>
  <p>${pieces(order)} pieces</p>
`;
    content += `\n${panel(order.number, order.number.startsWith("RET") ? "return" : "sale", body)}`;
  }
  return `<!doctype html>\n<html><body>${content}</body></html>`;
}

const templates = new Templates(JINJA);
const eta = etaRenderer(ETA, { day, title, pieces });
const nunjucks = nunjucksRenderer({ ...JINJA, "page.html": NUNJUCKS_PAGE }, { filters: { day } });

export const page: Page = {
  title: "Orders: 20 panels of nested rows",
  hand: () => byHand(context),
  ours: () => templates.render("page.html", context),
  eta: () => eta(context),
  nunjucks: () => nunjucks(context),
};
