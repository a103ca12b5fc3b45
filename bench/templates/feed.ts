// A translated feed of posts, rendered by an app. The other three build their URLs and messages with plain strings.
import nunjucksModule from "nunjucks";
import { Flasgo } from "../../src/index.ts";
import { etaRenderer } from "./eta.ts";
import { nunjucksRenderer } from "./nunjucks.ts";
import type { Page } from "./page.ts";

class User {
  constructor(
    readonly id: number,
    readonly username: string,
  ) {}

  avatar(size: number): string {
    return `https://img.example/${this.id}?d=identicon&s=${size}`;
  }
}

const users = ["ada", "grace", "linus", "margaret", "edsger"].map((name, id) => new User(id, name));
const posts = Array.from({ length: 30 }, (_, id) => ({
  id: 1000 + id,
  author: users[id % users.length] as User,
  body: `Post number ${id}, on why a < b is not always the whole story & what to do about it.`,
  comments: id % 4,
}));
const context = { viewer: users[0] as User, posts, next: 2 };

const JINJA = {
  "layout.html": `<!doctype html>
<html><head><link rel="stylesheet" href="{{ url_for("static", filename="site.css") }}"></head>
<body><nav><a href="{{ url_for("index") }}">{{ _("Home") }}</a> <a href="{{ url_for("explore") }}">{{ _("Explore") }}</a></nav>
{% block content %}{% endblock %}</body></html>`,
  "post.html": `<div class="post"><img src="{{ post.author.avatar(70) }}">
  <a href="{{ url_for("user", username=post.author.username) }}">{{ _("%(name)s wrote", name=post.author.username) }}</a>
  <p>{{ post.body }}</p>
  <a href="{{ url_for("post", id=post.id) }}">{{ ngettext("%(num)s comment", "%(num)s comments", post.comments) }}</a>
  {% if post.author.id == viewer.id %}<a href="{{ url_for("edit", id=post.id) }}">{{ _("Edit") }}</a>{% endif %}
</div>`,
  "page.html": `{% extends "layout.html" %}{% block content %}<h1>{{ _("Hi, %(name)s!", name=viewer.username) }}</h1>
{% for post in posts %}{% include "post.html" %}
{% endfor %}<a href="{{ url_for("index", page=next) }}">{{ _("Older posts") }}</a>{% endblock %}`,
};

const ETA = {
  "@layout": `<!doctype html>
<html><head><link rel="stylesheet" href="<%= h.urls.static({ filename: "site.css" }) %>"></head>
<body><nav><a href="<%= h.urls.index() %>"><%~ h.text.home %></a> <a href="<%= h.urls.explore() %>"><%~ h.text.explore %></a></nav>
<%~ it.body %></body></html>`,
  "@post": `<% const { post } = it %><div class="post"><img src="<%= post.author.avatar(70) %>">
  <a href="<%= h.urls.user(post.author) %>"><%~ h.text.wrote(post.author.username) %></a>
  <p><%= post.body %></p>
  <a href="<%= h.urls.post(post) %>"><%~ h.text.comments(post.comments) %></a>
  <% if (post.author.id === it.viewer.id) { %><a href="<%= h.urls.edit(post) %>"><%~ h.text.edit %></a><% } %>
</div>`,
  "@page": `<% layout("@layout") %><h1><%~ h.text.hi(it.viewer.username) %></h1>
<% for (const post of it.posts) { %><%~ include("@post", { post }) %>
<% } %><a href="<%= h.urls.index({ page: it.next }) %>"><%~ h.text.older %></a>`,
};

const { escapeHTML } = Bun;

const urls = {
  static: ({ filename }: { filename: string }) => `/static/${filename}`,
  index: ({ page }: { page?: number } = {}) => (page ? `/?page=${page}` : "/"),
  explore: () => "/explore",
  user: ({ username }: { username: string }) => `/user/${encodeURIComponent(username)}`,
  post: ({ id }: { id: number }) => `/posts/${id}`,
  edit: ({ id }: { id: number }) => `/posts/${id}/edit`,
};

const text = {
  home: "Start",
  explore: "Entdecken",
  edit: "Bearbeiten",
  older: "Ältere Beiträge",
  hi: (name: string) => `Hallo, ${escapeHTML(name)}!`,
  wrote: (name: string) => `${escapeHTML(name)} schrieb`,
  comments: (count: number) => (count === 1 ? `${count} Kommentar` : `${count} Kommentare`),
};

function byHand({ viewer, posts, next }: typeof context): string {
  let content = `<h1>${text.hi(viewer.username)}</h1>\n`;
  for (const post of posts) {
    content += `<div class="post"><img src="${escapeHTML(post.author.avatar(70))}">
  <a href="${escapeHTML(urls.user(post.author))}">${text.wrote(post.author.username)}</a>
  <p>${escapeHTML(post.body)}</p>
  <a href="${urls.post(post)}">${text.comments(post.comments)}</a>
  ${post.author.id === viewer.id ? `<a href="${urls.edit(post)}">${text.edit}</a>` : ""}
</div>\n`;
  }
  return `<!doctype html>
<html><head><link rel="stylesheet" href="${urls.static({ filename: "site.css" })}"></head>
<body><nav><a href="${urls.index()}">${text.home}</a> <a href="${urls.explore()}">${text.explore}</a></nav>
${content}<a href="${urls.index({ page: next })}">${text.older}</a></body></html>`;
}

const app = new Flasgo({
  root: import.meta.dir,
  staticFolder: "../../examples/notes/static",
  settings: { SECRET_KEY: "a-key-for-the-benchmark-and-nothing-else" },
});
const ROUTES = {
  index: "/",
  explore: "/explore",
  user: "/user/<username>",
  post: "/posts/<int:id>",
  edit: "/posts/<int:id>/edit",
};
for (const [name, path] of Object.entries(ROUTES)) app.get(path, { name }, () => "");
app.configureTemplates(JINJA, { translations: "translations" });

const MESSAGES: Record<string, string | ((name: string) => string)> = {
  Home: text.home,
  Explore: text.explore,
  Edit: text.edit,
  "Older posts": text.older,
  "Hi, %(name)s!": text.hi,
  "%(name)s wrote": text.wrote,
};
const eta = etaRenderer(ETA, { urls, text });
const nunjucks = nunjucksRenderer(JINJA, {
  globals: {
    url_for: (name: keyof typeof urls, values: never) => urls[name](values),
    ngettext: (_singular: string, _plural: string, count: number) => text.comments(count),
    _(key: string, values: { name: string }) {
      const message = MESSAGES[key];
      return new nunjucksModule.runtime.SafeString(typeof message === "function" ? message(values.name) : message);
    },
  },
});

export const page: Page = {
  title: "Feed: 30 posts, url_for and translations",
  hand: () => byHand(context),
  ours: () => app.renderTemplate("page.html", context, { locale: "de" }),
  eta: () => eta(context),
  nunjucks: () => nunjucks(context),
};
