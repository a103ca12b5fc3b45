// A catalogue of class instances, with a layout, an imported macro, an include in the loop, filters and globals.
// This file loads no engine, as the servers of the HTTP benchmark share it.

const NAMES = ["walnut desk", "reading lamp", "oak & ash shelf", "linen armchair", "wool rug"];
const TAGS = ["new", "sale", "handmade", "recycled"];

class Maker {
  constructor(
    readonly name: string,
    readonly city: string | null,
  ) {}
}

class Product {
  readonly name: string;
  readonly summary: string;
  readonly cents: number;
  readonly stock: number;
  readonly tags: string[];
  readonly maker: Maker;

  constructor(readonly id: number) {
    this.name = `${NAMES[id % NAMES.length]} ${id}`;
    this.summary = "Made to order from timber that was grown nearby. ".repeat(1 + (id % 3)).trim();
    this.cents = 1999 + id * 350;
    this.stock = id % 7;
    this.tags = TAGS.slice(id % 3);
    this.maker = new Maker(`Workshop <${id % 9}>`, id % 4 === 0 ? null : "Leeds");
  }

  get isAvailable(): boolean {
    return this.stock > 0;
  }
}

export const products = Array.from({ length: 50 }, (_, index) => new Product(index + 1));

export const globals = {
  asset: (path: string): string => `/static/${path}?v=3`,
  link: (product: Product): string => `/products/${product.id}`,
};
export const filters = { money: (cents: number): string => `$${(cents / 100).toFixed(2)}` };

export const JINJA = {
  "layout.html": `<!doctype html>
<html><head><title>{% block title %}Shop{% endblock %}</title><link rel="stylesheet" href="{{ asset("shop.css") }}"></head>
<body><header>Signed in as {{ user }}</header>
<main>{% block content %}{% endblock %}</main></body></html>`,
  "macros.html": `{% macro badge(text, kind="plain") %}<span class="badge {{ kind }}">{{ text }}</span>{% endmacro %}`,
  "maker.html": `<p class="maker">{{ product.maker.name }}, {{ product.maker.city|default("online", true) }}</p>`,
  "page.html": `{% extends "layout.html" %}{% from "macros.html" import badge %}
{% block title %}Catalogue | {{ super() }}{% endblock %}
{% block content %}<h1>{{ products|length }} products</h1>{% for product in products %}
<article id="item-{{ loop.index }}">
  <h2><a href="{{ link(product) }}">{{ product.name|upper }}</a></h2>
  <p>{{ product.summary|truncate(60) }}</p>
  {% include "maker.html" %}
  <p>{{ product.cents|money }} - {{ product.tags|join(", ") }}</p>
  {% if product.isAvailable %}{{ badge(product.stock ~ " left", kind="good") }}{% else %}{{ badge("Sold out") }}{% endif %}
</article>{% endfor %}{% endblock %}`,
};

export const ETA = {
  "@layout": `<!doctype html>
<html><head><title><%= it.title %> | Shop</title><link rel="stylesheet" href="<%= h.asset("shop.css") %>"></head>
<body><header>Signed in as <%= it.user %></header>
<main><%~ it.body %></main></body></html>`,
  "@badge": `<span class="badge <%= it.kind ?? "plain" %>"><%= it.text %></span>`,
  "@maker": `<p class="maker"><%= it.product.maker.name %>, <%= it.product.maker.city || "online" %></p>`,
  "@page": `<% layout("@layout", { title: "Catalogue" }) %><h1><%= it.products.length %> products</h1>\
<% let index = 0; for (const product of it.products) { %>
<article id="item-<%= ++index %>">
  <h2><a href="<%= h.link(product) %>"><%= product.name.toUpperCase() %></a></h2>
  <p><%= h.truncate(product.summary, 60) %></p>
  <%~ include("@maker", { product }) %>
  <p><%= h.money(product.cents) %> - <%= product.tags.join(", ") %></p>
  <%~ include("@badge", product.isAvailable ? { text: product.stock + " left", kind: "good" } : { text: "Sold out" }) %>
</article><% } %>`,
};

export const etaHelpers = { ...globals, ...filters, truncate };

export function truncate(text: string, length: number): string {
  return text.length <= length + 5 ? text : `${text.slice(0, text.lastIndexOf(" ", length - 4))}...`;
}

const { escapeHTML } = Bun;
const badge = (text: string, kind = "plain"): string => `<span class="badge ${kind}">${escapeHTML(text)}</span>`;

export function byHand(user: string): string {
  let content = `<h1>${products.length} products</h1>`;
  let index = 0;
  for (const product of products) {
    content += `
<article id="item-${++index}">
  <h2><a href="${escapeHTML(globals.link(product))}">${escapeHTML(product.name.toUpperCase())}</a></h2>
  <p>${escapeHTML(truncate(product.summary, 60))}</p>
  <p class="maker">${escapeHTML(product.maker.name)}, ${escapeHTML(product.maker.city || "online")}</p>
  <p>${escapeHTML(filters.money(product.cents))} - ${escapeHTML(product.tags.join(", "))}</p>
  ${product.isAvailable ? badge(`${product.stock} left`, "good") : badge("Sold out")}
</article>`;
  }
  return `<!doctype html>
<html><head><title>Catalogue | Shop</title><link rel="stylesheet" href="${escapeHTML(globals.asset("shop.css"))}"></head>
<body><header>Signed in as ${escapeHTML(user)}</header>
<main>${content}</main></body></html>`;
}
