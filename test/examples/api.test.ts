import { expect, test } from "bun:test";
import { Validator } from "@seriousme/openapi-schema-validator";
import app from "../../examples/api/app.ts";

const json = { text: "To be, or not to be" };

/** Posts as the holder of an API key, with no cookie or origin, as a script would. */
async function callerWith(apiKey) {
  const client = app.testClient();
  const { token } = await (await client.post("/tokens", { json: { apiKey }, csrf: false })).json();
  return (path, body = json) =>
    client.post(path, { json: body, csrf: false, headers: { authorization: `Bearer ${token}` } });
}

const remaining = (response) => Number(response.headers.get("ratelimit-remaining"));

test("an unknown key gets no token, and no token gets no answer", async () => {
  const client = app.testClient();
  expect((await client.post("/tokens", { json: { apiKey: "guess" } })).status).toBe(401);
  expect((await client.post("/words/count", { json })).status).toBe(401);
});

test("the free plan's routes draw on one balance, each at its own cost", async () => {
  const post = await callerWith("demo-free");
  const counted = await post("/words/count");
  expect([await counted.json(), remaining(counted)]).toEqual([{ count: 6 }, 19]);
  for (const left of [14, 9, 4]) expect(remaining(await post("/words/distinct"))).toBe(left);

  const refused = await post("/words/distinct");
  expect([refused.status, refused.headers.has("retry-after")]).toEqual([429, true]);
  expect(remaining(await post("/words/count"))).toBe(3);
  expect((await post("/words/rank")).status).toBe(403);
});

test("the paid plan has more credits and more routes, whose input is validated", async () => {
  const post = await callerWith("demo-paid");
  const ranked = await post("/words/rank?top=1");
  expect([await ranked.json(), remaining(ranked)]).toEqual([[{ word: "to", count: 2 }], 975]);
  expect(await (await post("/words/count", { text: "" })).json()).toMatchObject({ issues: [{ path: ["text"] }] });
});

test("the front page leads to the docs, whose document is valid", async () => {
  const client = app.testClient();
  expect(await (await client.get("/", { followRedirects: true })).text()).toContain("<title>Words</title>");
  const document = await (await client.get("/openapi.json")).json();
  expect(Object.keys(document.paths["/words/rank"].post.responses).join(" ")).toBe("200 400 401 403 413 415 422 429");
  expect(await new Validator().validate(document)).toEqual({ valid: true });
});
