import { expect, test } from "bun:test";
import { render } from "flasgo-bun";
import { makeApp, SECRET } from "../support/app.ts";

function buggyApp(settings = { DEBUG: true }) {
  const { app } = makeApp({ settings: { ALLOWED_HOSTS: ["localhost", "shop.example"], ...settings } });
  app.get("/<text>", (req) => {
    throw new TypeError(`${req.params.text} ${app.settings.SECRET_KEY}`); // <the failing line>
  });
  return app;
}

test("a local client sees the message, source, stack and request, escaped and with secrets masked", async () => {
  const hidden = ["hunter", "2"].join("");
  const headers = { authorization: hidden, cookie: `a=${hidden}`, "x-api-key": hidden, "user-agent": "<script>" };
  const response = await buggyApp().testClient().get(`/%3Cscript%3E?password=${hidden}&<script>=<script>`, { headers });
  const page = await response.text();
  expect([response.status, response.headers.get("content-type")]).toEqual([500, "text/html; charset=utf-8"]);
  expect(page).toContain("<pre>&lt;script&gt; [hidden]</pre>");
  expect(page).toMatch(/<mark>.*&lt;the failing line&gt;<\/mark>/);
  expect(page).toContain("<th>user-agent<td>&lt;script&gt;");
  for (const forbidden of ["<script>", hidden, SECRET]) expect(page).not.toContain(forbidden);
});

test("a template's error shows its excerpt, and none of the engine's own source", async () => {
  const app = buggyApp();
  app.configureTemplates({ "row.html": "<td>{{ usre.name }}</td>" });
  app.get("/page", () => render("row.html"));
  const page = await (await app.testClient().get("/page")).text();
  expect(page).toContain("1 | &lt;td&gt;{{ usre.name }}&lt;/td&gt;");
  expect(page).not.toMatch(/<h2>[^<]*compile\.ts/);
});

test.each([
  ...["host", "proto", "port", "prefix", "server", "ssl"].map((name) => `x-forwarded-${name}`),
  ...["forwarded", "via", "x-real-ip", "true-client-ip", "x-cluster-client-ip", "fastly-client-ip", "x-proxyuser-ip"],
  ...["cf-ray", "cdn-loop", "cloudfront-viewer-address", "x-amzn-trace-id", "x-envoy-external-address", "x-azure-ref"],
  ...["x-original-url", "x-scheme", "x-varnish", "fly-region", "ngrok-trace-id", "tailscale-user-login"],
])("a request with the header %s gets only the plain 500", async (name) => {
  const response = await buggyApp()
    .testClient()
    .get("/x", { headers: { [name]: "localhost", accept: "text/html" } });
  expect([response.status, (await response.text()).includes("TypeError")]).toEqual([500, false]);
});

test("what browsers and their scripts send does not pass for a proxy's header", async () => {
  const names =
    "sec-fetch-site sec-ch-ua priority upgrade-insecure-requests dnt x-requested-with hx-request traceparent x-request-id";
  const headers = Object.fromEntries(names.split(" ").map((name) => [name, "1"]));
  expect(await (await buggyApp().testClient().get("/x", { headers })).text()).toContain("TypeError");
});

test.each([
  ["without DEBUG", {}, "127.0.0.1", {}],
  ["for another machine", { DEBUG: true }, "192.168.1.9", {}],
  ["through a local proxy", { DEBUG: true }, "127.0.0.1", { "x-forwarded-for": "127.0.0.1" }],
  ["under a public name", { DEBUG: true }, "127.0.0.1", { host: "shop.example" }],
])("%s there is only the plain 500", async (_, settings, clientIp, headers) => {
  const response = await buggyApp(settings).testClient({ clientIp }).get("/x", { headers });
  expect(await response.json()).toEqual({
    error: "internal_server_error",
    detail: expect.not.stringContaining("TypeError"),
  });
});
