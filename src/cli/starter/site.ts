import { SHARED_OPTIONS, type Starter } from "./project.ts";

const APP = `import { Flasgo, flash, redirect, render } from "flasgo-bun";
import * as settings from "./settings.ts";

const app = new Flasgo({
  root: import.meta.dir,
  staticFolder: "static",
  templateFolder: "templates",
  ${SHARED_OPTIONS}
});

app.get("/", { name: "home" }, () => render("home.html"));

app.post("/greet", { name: "greet", rateLimit: "10/minute" }, async (req) => {
  const form = await req.form();
  flash(\`Hello, \${form.get("name") || "stranger"}!\`);
  return redirect(app.urlFor("home"));
});

export default app;
`;

const TEST = `import { expect, test } from "bun:test";
import app from "./app.ts";

test("the form greets its sender", async () => {
  const response = await app.testClient().post("/greet", { form: { name: "Ada" }, followRedirects: true });
  expect(await response.text()).toContain("Hello, Ada!");
});

test("a forged post is refused", async () => {
  const response = await app.testClient().post("/greet", { csrf: false });
  expect(response.status).toBe(403);
});
`;

const HOME = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Hello</title>
<link rel="stylesheet" href="{{ url_for('static', filename='style.css') }}">
<h1>It works</h1>
{% for message in get_flashed_messages() %}
<p role="status">{{ message }}</p>
{% endfor %}
<form method="post" action="{{ url_for('greet') }}">
  {{ csrf_input() }}
  <label>Your name <input name="name"></label>
  <button>Greet me</button>
</form>
</html>
`;

const STYLE = `body {
  max-width: 32rem;
  margin: 4rem auto;
  font: 1rem / 1.5 system-ui, sans-serif;
}
`;

export const SITE_STARTER: Starter = {
  files: { "app.ts": APP, "app.test.ts": TEST, "templates/home.html": HOME, "static/style.css": STYLE },
  firstStep: "Then open http://localhost:8000.",
};
