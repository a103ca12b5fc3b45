import { Flasgo, flash, getFlashedMessages, login, logout, Markup, redirect, sessionBackend } from "flasgo-bun";

const app = new Flasgo();
app.registerAuthBackend(
  "default",
  sessionBackend((id) => ({ id })),
);

app.get("/", (req) => {
  const token = `<input type="hidden" name="csrf_token" value="${req.csrfToken()}">`;
  const messages = getFlashedMessages().map(({ message }) => `<p>${Markup.escape(message)}</p>`);
  const form = req.user.isAuthenticated
    ? `<h1>Hello, ${Markup.escape(req.user.id)}</h1><form method="post" action="/logout">${token}<button>Log out</button></form>`
    : `<h1>Who are you?</h1><form method="post" action="/login">${token}<input name="name"><button>Log in</button></form>`;
  return new Markup(`<!doctype html><title>Quickstart</title>${messages.join("")}${form}`);
});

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
