import { describe, expect, onTestFinished, setDefaultTimeout, test } from "bun:test";
import { existsSync } from "node:fs";
import { makeApp } from "../support/app.ts";
import { BUN, linkedProject, start } from "../support/process.ts";
import { eventually, lacks, tempFolder } from "../support/tools.ts";
import { connectSocket } from "../support/websocket.ts";
import { makeCertificate } from "./certificate.ts";

setDefaultTimeout(60_000);

async function running(options) {
  const { app } = makeApp();
  app.get("/", (req) => `${req.scheme} ${req.clientIp}`);
  app.ws("/ws", { open: (ws) => ws.send(ws.data.scheme) });
  const server = await app.run(options);
  onTestFinished(() => server.stop());
  return server;
}

const program = (options: string) => `
import { Flasgo } from "flasgo-bun";
const app = new Flasgo();
app.get("/", () => process.pid);
app.get("/slow", () => console.log("begun") ?? Bun.sleep(300).then(() => "finished"));
await app.run(${options});`;

describe.skipIf(lacks("openssl"))("tls", () => {
  test("serves requests and sockets, and closes those with 1001", async () => {
    const folder = tempFolder();
    await makeCertificate(folder);
    const [key, cert] = [Bun.file(`${folder}/key.pem`), Bun.file(`${folder}/cert.pem`)];
    const [server, tls] = [await running({ port: 0, tls: { key, cert } }), { ca: await cert.text() }];
    expect(await (await fetch(server.url, { tls })).text()).toBe("https 127.0.0.1");
    const client = await connectSocket(`${server.url}/ws`, { origin: server.url }, { tls });
    expect(await client.next()).toBe("https");
    await server.stop();
    expect(await client.closed).toBe(1001);
  });

  test.skipIf(process.platform !== "linux")("works under workers", async () => {
    const options = '{ port: 0, workers: 2, tls: { key: Bun.file("key.pem"), cert: Bun.file("cert.pem") } }';
    const folder = linkedProject({ "app.ts": program(options) });
    await makeCertificate(folder);
    const server = start([BUN, "app.ts"], folder);
    const url = await eventually(() => /https:\S+/.exec(server.output.stdout)?.[0]);
    const [pids, tls] = [new Set(), { ca: await Bun.file(`${folder}/cert.pem`).text() }];
    await eventually(async () => pids.add(await (await fetch(url, { tls, keepalive: false })).json()).size === 2);
    expect(pids).not.toContain(server.child.pid);
  });
});

test("a Unix socket serves requests and WebSockets", async () => {
  const unix = `${tempFolder()}/app.sock`;
  const server = await running({ unix });
  expect([server.url, server.port]).toEqual([`unix:${unix}`, 0]);
  expect(await (await fetch("http://localhost/", { unix })).text()).toBe("http unknown");
  expect(await (await connectSocket(`ws+unix://${unix}:/ws`)).next()).toBe("http");
});

test("on a Unix socket, SIGTERM finishes requests and removes the file, and a kill does not block the next start", async () => {
  const folder = linkedProject({ "app.ts": program('{ unix: "app.sock" }') });
  const unix = `${folder}/app.sock`;
  const serving = async () => {
    const server = start([BUN, "app.ts"], folder);
    await eventually(() => server.output.stdout.includes("listening"));
    return server;
  };
  const killed = await serving();
  killed.child.kill("SIGKILL");
  await killed.finished();

  const server = await serving();
  await expect(running({ unix })).rejects.toThrow("already in use");
  const slow = fetch("http://localhost/slow", { unix });
  await eventually(() => server.output.stdout.includes("begun"));
  server.child.kill("SIGTERM");
  expect([await (await slow).text(), (await server.finished()).code, existsSync(unix)]).toEqual(["finished", 0, false]);
});

test.each([
  [{ unix: "a.sock", workers: 2 }, "Workers cannot share a Unix socket"],
  [{ unix: "a.sock", port: 0 }, "no host or port"],
  [{ unix: "" }, "path of a socket"],
  [{ unix: "/no/such/folder/a.sock" }, "Check the socket's folder"],
  [{ port: 0, tls: {} }, "needs a key and a certificate"],
  [{ port: 0, tls: { key: undefined, cert: "x" } }, "needs a key and a certificate"],
  [{ port: 0, tls: { key: "x", cert: "x" } }, "the key and certificate"],
])("run(%j) is refused", async (options, message) => {
  await expect(running(options)).rejects.toThrow(message);
});
