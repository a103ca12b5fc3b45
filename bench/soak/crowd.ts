interface Visitor {
  readonly name: string;
  /** Only ever a forwarded header's value. Every connection is to loopback. */
  readonly address: string;
  readonly cookies: Map<string, string>;
}

const STRANGERS_AT_ONCE = 24;
/** Keeps a member under the example's 300 a minute, so that every page must show their name. */
const MEMBER_PAUSE_MS = 250;
const MEMBER_NAME = /member-\d+/g;

const visitor = (name: string, address: string): Visitor => ({ name, address, cookies: new Map() });

/** The soak's clients: members, a flood of strangers, a password guesser, and slow and vanishing ones. */
export class Crowd {
  readonly tally = {
    answered: 0,
    strangers: 0,
    serverErrors: 0,
    lostWithWorker: 0,
    lostOtherwise: 0,
    pagesChecked: 0,
    wrongPages: 0,
    guesses: 0,
    guessesAdmitted: 0,
    slow: 0,
    slowCutOff: 0,
    vanished: 0,
  };
  readonly #url: string;
  readonly #durationMs: number;
  readonly #members: Visitor[] = [];
  #csrfCookie = "";
  #startedAt = 0;
  #lossExpectedUntil = 0;

  constructor(url: string, seconds: number) {
    this.#url = url;
    this.#durationMs = seconds * 1000;
  }

  async signUp(count: number): Promise<void> {
    for (let index = 0; index < count; index++) {
      const member = visitor(`member-${index}`, `192.0.2.${index}`);
      await this.#visit(member, "/signup");
      this.#csrfCookie = [...member.cookies.keys()].find((name) => name.includes("csrf")) ?? "";
      const page = await this.#visit(member, "/signup", { name: member.name, password: crypto.randomUUID() });
      if (page?.status !== 303) throw new Error(`Signing up gave ${page?.status}, where 303 was expected.`);
      this.#members.push(member);
    }
  }

  expectLostConnections(ms: number): void {
    this.#lossExpectedUntil = performance.now() + ms;
  }

  async run(strangers: number): Promise<void> {
    const guesser = visitor("guesser", "192.0.2.200");
    await this.#visit(guesser, "/login");
    this.#startedAt = performance.now();
    await Promise.all([
      this.#flood(strangers),
      ...this.#members.map((member) => this.#repeat(MEMBER_PAUSE_MS, (turn) => this.#useNotes(member, turn))),
      this.#repeat(100, (turn) => this.#guess(guesser, turn)),
      ...Array.from({ length: 20 }, (_, index) => this.#repeat(100, () => this.#dawdle(index % 2 === 0))),
      this.#repeat(20, (turn) => this.#vanish(turn % 2 === 0)),
    ]);
  }

  get #progress(): number {
    return (performance.now() - this.#startedAt) / this.#durationMs;
  }

  async #repeat(pauseMs: number, act: (turn: number) => Promise<void>): Promise<void> {
    for (let turn = 0; this.#progress < 1; turn++) {
      await act(turn);
      await Bun.sleep(pauseMs);
    }
  }

  async #flood(count: number): Promise<void> {
    let next = 0;
    const lane = async (): Promise<void> => {
      while (this.tally.strangers < count && this.#progress < 1.2) {
        if (next / count > this.#progress + 0.01) await Bun.sleep(10);
        const number = next++;
        const address = `10.${number >> 16}.${(number >> 8) & 255}.${number & 255}`;
        const page = await this.#visit(visitor("", address), number % 10 === 0 ? "/missing" : "/login");
        if (!page) continue;
        this.tally.strangers++;
        this.#checkNames(page.text, "");
      }
    };
    await Promise.all(Array.from({ length: STRANGERS_AT_ONCE }, lane));
  }

  async #useNotes(member: Visitor, turn: number): Promise<void> {
    if (turn % 12 === 0) await this.#visit(member, "/notes/", { text: `A note by ${member.name}` });
    await this.#visit(member, "/static/style.css");
    const page = await this.#visit(member, "/notes/");
    if (!page) return;
    this.#checkNames(page.text, member.name);
    const deletable = page.text.match(/\/notes\/\d+\/delete/g)?.[5];
    if (deletable) await this.#visit(member, deletable, {});
  }

  async #guess(guesser: Visitor, turn: number): Promise<void> {
    const page = await this.#visit(guesser, "/login", { name: `nobody${turn}`, password: "wrong" });
    this.tally.guesses++;
    if (page?.status === 422) this.tally.guessesAdmitted++;
  }

  /** Sends a byte a second of the head or the body, until the server gives up or half a minute has passed. */
  async #dawdle(inBody: boolean): Promise<void> {
    const closed = Promise.withResolvers<boolean>();
    const socket = await this.#connect(() => closed.resolve(true));
    if (!socket) return;
    socket.write(inBody ? this.#unfinishedPost() : "GET / HTTP/1.1\r\nhost: localhost\r\nx-slow: ");
    const drip = setInterval(() => socket.write("a"), 1000);
    const patience = setTimeout(closed.resolve, 30_000, false);
    this.tally.slow++;
    if (await closed.promise) this.tally.slowCutOff++;
    clearInterval(drip);
    clearTimeout(patience);
    socket.terminate();
  }

  async #vanish(inBody: boolean): Promise<void> {
    const socket = await this.#connect(() => {});
    if (!socket) return;
    socket.write(inBody ? this.#unfinishedPost() : "GET /login HTTP/1.1\r\nhost: localhost\r\n\r\n");
    await Bun.sleep(1);
    socket.terminate();
    this.tally.vanished++;
  }

  // From a new address each time, so that it gets past the limits and its body is waited for.
  #unfinishedPost(): string {
    const number = this.tally.slow + this.tally.vanished;
    const headers = [
      "host: localhost",
      "sec-fetch-site: same-origin",
      `cookie: ${this.#csrfCookie}=x`,
      "content-type: application/x-www-form-urlencoded",
      "content-length: 999",
      `x-forwarded-for: 172.16.${(number >> 8) & 255}.${number & 255}`,
    ];
    return `POST /login HTTP/1.1\r\n${headers.join("\r\n")}\r\n\r\nname=`;
  }

  #connect(close: () => void): Promise<Bun.Socket | undefined> {
    const { hostname, port } = new URL(this.#url);
    return Bun.connect({ hostname, port: Number(port), socket: { data() {}, close } }).catch(() => this.#countLoss());
  }

  #checkNames(html: string, expected: string): void {
    this.tally.pagesChecked++;
    if ([...new Set(html.match(MEMBER_NAME))].join() !== expected) this.tally.wrongPages++;
  }

  async #visit(
    { address, cookies }: Visitor,
    path: string,
    form?: Record<string, string>,
  ): Promise<{ status: number; text: string } | undefined> {
    const headers = {
      "x-forwarded-for": address,
      cookie: [...cookies].map((pair) => pair.join("=")).join("; "),
      "sec-fetch-site": "same-origin",
    };
    const post = form && {
      method: "POST",
      body: new URLSearchParams({ ...form, csrf_token: cookies.get(this.#csrfCookie) ?? "" }),
    };
    try {
      const response = await fetch(this.#url + path, {
        headers,
        redirect: "manual",
        signal: AbortSignal.timeout(20_000),
        ...post,
      });
      for (const line of response.headers.getSetCookie()) cookies.set(...(line.split(/[=;]/, 2) as [string, string]));
      const text = await response.text();
      this.tally.answered++;
      if (response.status >= 500) this.tally.serverErrors++;
      return { status: response.status, text };
    } catch {
      return this.#countLoss();
    }
  }

  #countLoss(): undefined {
    this.tally[performance.now() < this.#lossExpectedUntil ? "lostWithWorker" : "lostOtherwise"]++;
  }
}
