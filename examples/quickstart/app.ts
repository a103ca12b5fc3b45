// Run `bun --hot examples/quickstart/app.ts` and open http://127.0.0.1:8000.
import { Flasgo, flash, login, logout, redirect, render, sessionBackend } from "flasgo-bun";

const HOME = `<!doctype html>
<title>Quickstart</title>
{% for message in get_flashed_messages() %}<p>{{ message }}</p>{% endfor %}
{% if current_user.is_authenticated %}
  <h1>Hello, {{ current_user.id }}</h1>
  <form method="post" action="/logout">{{ csrf_input() }}<button>Log out</button></form>
{% else %}
  <h1>Who are you?</h1>
  <form method="post" action="/login">{{ csrf_input() }}<input name="name"> <button>Log in</button></form>
{% endif %}`;

const app = new Flasgo();
app.configureTemplates({ "home.html": HOME });
// Any name will do here. examples/notes has real accounts.
app.registerAuthBackend(
  "default",
  sessionBackend((id) => ({ id })),
);

app.get("/", () => render("home.html"));

app.post("/login", { rateLimit: "5/minute" }, async (req) => {
  const name = (await req.form()).get("name")?.trim().slice(0, 40);
  if (name) login({ id: name });
  else flash("Please give a name.");
  return redirect("/");
});

app.post("/logout", { authorize: true }, () => {
  logout();
  flash("You are logged out.");
  return redirect("/");
});

export default app;
