// The tutorial's site, which some recipes add to.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { BUN, CHECKOUT, succeed } from "../support/process.ts";
import { tempFolder } from "../support/tools.ts";
import { blocks, page, shell, writeFiles } from "./reader.ts";

export const ADA = { name: "Ada", email: "ada@example.com", password: "correct horse battery" };

/** Runs the tutorial's first commands, with the packed package in place of the registry's. */
export async function newBoard(): Promise<string> {
  const parent = tempFolder({ "package.json": "{}" });
  await succeed([BUN, "pm", "pack", "--destination", parent], CHECKOUT);
  const tarball = join(
    parent,
    readdirSync(parent).find((name) => name.endsWith(".tgz")),
  );
  await succeed([BUN, "add", tarball], parent);
  const script = blocks(page("tutorial.md"), "sh")[0]
    .replace("bunx", "bunx --no-install")
    .replace("bun add", 'bun pm pkg set "dependencies.flasgo-bun=$TARBALL"\nbun add');
  await shell(script, parent, { TARBALL: tarball });
  return join(parent, "board");
}

export async function finishedBoard(): Promise<string> {
  const folder = await newBoard();
  await writeFiles(page("tutorial.md"), folder);
  return folder;
}

/** A browser at https://board.example, as the app sees one through its proxy. */
export function visitor(url: string, address = "203.0.113.1") {
  const cookies = new Map<string, string>();
  async function send(path: string, body?: URLSearchParams) {
    const headers = {
      host: "board.example",
      origin: "https://board.example",
      cookie: [...cookies].map((pair) => pair.join("=")).join("; "),
      "x-forwarded-for": address,
      "x-forwarded-proto": "https",
    };
    const method = body ? "POST" : "GET";
    const response = await fetch(url + path, { method, body, headers, redirect: "manual", keepalive: false });
    for (const { name, value } of response.headers.getSetCookie().map((it) => Bun.Cookie.parse(it)))
      cookies.set(name, value);
    return response;
  }
  const read = async (path: string) => (await send(path)).text();
  /** Sends a form, with the token of the page at `from`. */
  async function submit(path: string, fields: Record<string, string>, from = path) {
    const [, csrf_token] = /name="csrf_token"[^>]* value="(.*?)"/.exec(await read(from));
    return send(path, new URLSearchParams({ ...fields, csrf_token }));
  }
  return { send, read, submit };
}

export async function member(url: string) {
  const ada = visitor(url);
  await ada.submit("/signup", ADA);
  await ada.submit("/login", ADA);
  return ada;
}
