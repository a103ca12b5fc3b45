import { Flasgo, login, render, sessionBackend } from "../../src/index.ts";

const OTHER_VISITORS = 10_000;

const app = new Flasgo({
  sessionStore: process.env.STORE || undefined,
  settings: { SECRET_KEY: "0123456789abcdef".repeat(2) },
});
const rows = Array.from({ length: 100 }, (_, id) => ({ id, name: `Row <${id}>` }));
app.configureTemplates({
  "page.html": `<h1>Hello, {{ current_user.id }}</h1>
    {% for message in get_flashed_messages() %}<p>{{ message }}</p>{% endfor %}
    <table>{% for row in rows %}<tr><td>{{ row.id }}<td>{{ row.name }}{% endfor %}</table>
    <form method="post">{{ csrf_input() }}</form>`,
});
app.registerAuthBackend(
  "default",
  sessionBackend((id) => ({ id })),
);
app.get("/login", (req) => login({ id: req.query.get("as") ?? "ada" }));
app.get("/page", { authorize: true }, () => render("page.html", { rows }));

// A store with one row would flatter its lookups.
for (let visitor = 0; visitor < OTHER_VISITORS; visitor++) {
  await app.fetch(new Request(`http://localhost/login?as=${visitor}`));
}
await app.run({ port: 0 });
