import { expect, test } from "bun:test";
import { Flasgo } from "flasgo-bun";

const PATHS = ["/a&b'/é/<x>", "/n/<int:x>/edit", "/f/<float:x>", "/p/<path:x>", "/u/<uuid:x>", "/plain", "/t/<x>/<y>"];
const VALUES = [7, -1, 1.5, "12", "a b", "<'&\">", "a.b", "..", "a/../b", "/a", "", "é😀", "x".repeat(200), null, true];

test("a call that spells out its route gives what any other call gives", () => {
  const app = new Flasgo({ basePath: "/shop", settings: { SECRET_KEY: "k".repeat(40) } });
  const sources: Record<string, string> = {};
  for (const [index, path] of PATHS.entries()) {
    app.get(path, { name: `r${index}` }, () => "");
    const both = (call: string) =>
      `{{ ${call} }} {{ [${call}] }}{% autoescape false %} {{ ${call} }}{% endautoescape %}`;
    sources[`spelt${index}`] = both(`url_for("r${index}", y=1, x=x, q=x)`);
    sources[`spread${index}`] = both(`url_for(*["r${index}"], **{"y": 1, "x": x, "q": x})`);
  }
  app.configureTemplates(sources);
  const outcome = (name: string, x: unknown) => {
    try {
      return app.renderTemplate(name, { x });
    } catch (error) {
      return (error as Error).message.split("\n")[0];
    }
  };
  for (const index of PATHS.keys()) {
    for (const x of VALUES) expect(outcome(`spelt${index}`, x)).toBe(outcome(`spread${index}`, x));
  }
  expect(outcome("spelt0", "'")).toStartWith("/shop/a&amp;b&#x27;/%C3%A9/&#x27;?y=1&amp;q=%27 ");
});
