import { render } from "flasgo-bun";
import { makeApp } from "../support/app.ts";

/** An app whose one page reads `definition` and renders `template`. `seen.form` is the last request's form. */
export function formApp(definition, template = "", { initial = undefined, after = (_form) => {}, ...options } = {}) {
  const { app, logs } = makeApp(options);
  const seen = { form: undefined };
  app.configureTemplates({ "page.html": template });
  app.route("/", { methods: ["GET", "POST"] }, async (req) => {
    seen.form = await definition.read(req, initial);
    after(seen.form);
    return render("page.html", { form: seen.form });
  });
  return { app, logs, seen };
}

/** The page's HTML: before anything is sent, or after `form` is. */
export async function shown(definition, template, { form = undefined, path = "/", ...options } = {}) {
  const { app, logs } = formApp(definition, template, options);
  const response = await (form ? app.testClient().post(path, { form }) : app.testClient().get(path));
  if (!response.ok) throw logs.at(-1).err;
  return response.text();
}

/** The data of a valid submission, or else `{ errors }`. */
export async function submitted(definition, form, files = undefined) {
  const { app, logs, seen } = formApp(definition);
  const response = await app.testClient().post("/", { form, files });
  if (!response.ok) throw logs.at(-1).err;
  return seen.form.isValid ? seen.form.data : { errors: seen.form.errors };
}
