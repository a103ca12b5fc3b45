import type { Logger } from "../observe/logger.ts";
import type { Figures } from "../observe/metrics-format.ts";
import { Link } from "./link.ts";
import type { Change, ToSupervisor, ToWorker } from "./messages.ts";

/** A change may build on earlier ones, so a worker that starts later is given this many for each subject. */
const KEPT_CHANGES = 32;
/** A worker that is stopped or stuck for this long is represented by its last report. */
const REPORT_PATIENCE_MS = 1000;

/** The supervisor's line to one worker. */
export interface Line {
  receive(packet: unknown): void;
  /** Call it once the worker has ended. */
  close(): void;
}

interface Member {
  readonly link: Link<ToWorker, ToSupervisor>;
  figures: Figures | undefined;
  /** The latest round of reports that it has answered, or that began before it joined. */
  round: number;
}

interface Gathering {
  readonly asker: Member;
  readonly round: number;
  readonly timer: Timer;
}

/** The supervisor's side of the talk between workers. It remembers what must outlast any one of them. */
export class Switchboard {
  readonly #logger: Logger;
  readonly #members = new Set<Member>();
  readonly #changes = new Map<string, Change[]>();
  readonly #warnings = new Set<string>();
  readonly #departed: Figures = { totals: new Map(), levels: new Map() };
  readonly #gatherings: Gathering[] = [];
  #round = 0;

  constructor(logger: Logger) {
    this.#logger = logger;
  }

  connect(slot: number, transmit: (packet: unknown) => void): Line {
    const link = new Link<ToWorker, ToSupervisor>({
      transmit,
      deliver: (message) => this.#receive(member, message),
      onOverflow: () => this.#logger.warn({ worker: slot }, "a worker is too far behind, and misses messages"),
    });
    const member: Member = { link, figures: undefined, round: 0 };
    return { receive: (packet) => link.receive(packet), close: () => this.#remove(member) };
  }

  #receive(sender: Member, message: ToSupervisor): void {
    if (message.kind === "broadcast") {
      for (const member of this.#members) if (member !== sender) member.link.post(message, message.expendableBytes);
    } else if (message.kind === "change") this.#spread(message);
    else if (message.kind === "join") this.#admit(sender);
    else if (message.kind === "warning") this.#warnOnce(message.text);
    else if (message.kind === "gather") this.#gather(sender);
    else {
      sender.figures = message.figures;
      sender.round = Math.max(sender.round, message.round);
      this.#answerComplete();
    }
  }

  #admit(member: Member): void {
    member.round = this.#round;
    this.#members.add(member);
    for (const change of [...this.#changes.values()].flat()) member.link.post(change);
    member.link.post({ kind: "welcome" });
  }

  #remove(member: Member): void {
    if (!this.#members.delete(member)) return;
    const { totals } = this.#departed;
    for (const [series, total] of member.figures?.totals ?? []) totals.set(series, (totals.get(series) ?? 0) + total);
    this.#answerComplete();
  }

  #warnOnce(text: string): void {
    if (!this.#warnings.has(text)) this.#logger.warn({}, text);
    this.#warnings.add(text);
  }

  #spread(change: Change): void {
    const subject = `${change.channel} ${change.subject}`;
    const others = (this.#changes.get(subject) ?? []).filter(({ content }) => !Bun.deepEquals(content, change.content));
    // Subjects can overlap, so they too are kept in the order of their latest changes.
    this.#changes.delete(subject);
    this.#changes.set(subject, [...others, { ...change, author: undefined }].slice(-KEPT_CHANGES));
    for (const { link } of this.#members) link.post(change);
  }

  #gather(asker: Member): void {
    const round = ++this.#round;
    this.#gatherings.push({ asker, round, timer: setTimeout(() => this.#answerUpTo(round), REPORT_PATIENCE_MS) });
    for (const { link } of this.#members) link.post({ kind: "report", round });
  }

  #answerComplete(): void {
    this.#answerUpTo(Math.min(...[...this.#members].map(({ round }) => round)));
  }

  #answerUpTo(round: number): void {
    while (this.#gatherings[0] && this.#gatherings[0].round <= round) {
      const { asker, timer } = this.#gatherings.shift() as Gathering;
      clearTimeout(timer);
      // A copy, as a worker may depart before the answer is sent, and would then be counted twice.
      const figures = [structuredClone(this.#departed), ...[...this.#members].flatMap((it) => it.figures ?? [])];
      asker.link.post({ kind: "gathered", figures });
    }
  }
}
