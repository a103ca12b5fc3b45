// The server's whole resident memory during one large upload, with the CSRF check on. It needs 4 GB of temporary disk.
import { mkdtempSync, rmSync } from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { watchServer } from "./inputs/watched-server.ts";
import { printTable } from "./support/report.ts";

const BLOCK = crypto.getRandomValues(new Uint8Array(50_000));

/** Posts a form as a browser would, with its token first. Gives the size that the handler stored. */
async function upload(url: string, path: string, bytes: number): Promise<number> {
  const page = await fetch(`${url}/token`);
  const part = (disposition: string): string => `--B\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n`;
  const opening = `${part("name=csrf_token")}${await page.text()}\r\n${part("name=video; filename=a.mp4")}`;
  const closing = "\r\n--B--\r\n";
  const socket = connect(Number(new URL(url).port), "127.0.0.1");
  socket.write(
    `POST ${path} HTTP/1.1\r\nhost: localhost\r\nconnection: close\r\nsec-fetch-site: same-origin\r\n` +
      `cookie: ${page.headers.getSetCookie()[0]?.split(";")[0]}\r\ncontent-type: multipart/form-data; boundary=B\r\n` +
      `content-length: ${opening.length + bytes + closing.length}\r\n\r\n${opening}`,
  );
  for (let sent = 0; sent < bytes; sent += BLOCK.length) {
    if (!socket.write(BLOCK)) await new Promise((drained) => socket.once("drain", drained));
  }
  socket.write(closing);
  const answer = (await Array.fromAsync(socket)).join("");
  const stored = Number(answer.split("\r\n\r\n")[1]);
  if (!(stored >= bytes)) throw new Error(`${path} answered ${answer}`);
  return stored;
}

const rows: (string | number)[][] = [];
for (const [way, path, bytes] of [
  ["req.form(), in memory", "/memory", 2e8],
  ['req.form(), with uploads: "disk"', "/disk", 2e9],
  ["req.stream()", "/stream", 2e9],
] as const) {
  const folder = mkdtempSync(join(tmpdir(), "flasgo-bench-"));
  try {
    const start = performance.now();
    const { idle, peak } = await watchServer((url) => upload(url, path, bytes), { TMPDIR: folder });
    rows.push([way, String(bytes / 1e6), idle.toFixed(0), peak.toFixed(0), (performance.now() - start) / 1000]);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
printTable(
  "One upload, stored on disk unless it is in memory",
  ["Read with", "MB sent", "Idle MB", "Peak MB", "Seconds"],
  rows,
);
