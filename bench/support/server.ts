import { readdirSync, readFileSync } from "node:fs";

export interface ServerProcess {
  readonly url: string;
  readonly child: Bun.Subprocess;
  stop(): Promise<void>;
}

/** Starts a server, and waits until it prints its loopback URL. It ends with this process at the latest. */
export async function startServer(
  command: string[],
  env: Record<string, string> = {},
  stderr: "inherit" | "pipe" = "inherit",
): Promise<ServerProcess> {
  const child = Bun.spawn(command, { env: { ...process.env, NODE_ENV: "production", ...env }, stdout: "pipe", stderr });
  const kill = (): void => child.kill("SIGKILL");
  process.once("exit", kill);
  const stop = async (): Promise<void> => {
    process.off("exit", kill);
    kill();
    await child.exited;
  };
  let printed = "";
  for await (const chunk of child.stdout.values({ preventCancel: true })) {
    printed += Buffer.from(chunk).toString();
    const url = /http:\/\/127\.0\.0\.1:\d+/.exec(printed)?.[0];
    if (url) return { url, child, stop };
  }
  throw new Error(`${command.join(" ")} ended without serving.`);
}

/** The time that all of a process's threads have spent on a CPU, in the kernel too. */
export function cpuNanoseconds(pid: number): number {
  // Threads come and go, and only the process's own total keeps the time of those that have gone.
  const [user, system] = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1]?.split(" ").slice(11, 13) ?? [];
  return (Number(user) + Number(system)) * 1e7;
}

export function residentMegabytes(pid: number): number {
  return (Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]) * 1024) / 1e6;
}

export function childrenOf(pid: number): number[] {
  const parentOf = (other: string): number => {
    try {
      return Number(readFileSync(`/proc/${other}/stat`, "utf8").split(") ")[1]?.split(" ")[1]);
    } catch {
      return 0;
    }
  };
  return readdirSync("/proc")
    .filter((name) => /^\d+$/.test(name) && parentOf(name) === pid)
    .map(Number);
}
