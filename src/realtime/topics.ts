import type { Backlogs } from "./backlogs.ts";
import { messageFrom, type Payload } from "./payload.ts";
import { Subscription, type TopicMessage } from "./subscription.ts";

/** What delivers to its own sockets: a Bun server. */
export interface SocketServer {
  publish?(topic: string, payload: Payload): unknown;
}

/** One process's share of an app's topics: its sockets, which Bun serves, and its subscriptions. */
export class Topics {
  readonly #backlogs: Backlogs;
  readonly #forward: ((topic: string, message: TopicMessage) => void) | undefined;
  /** With the number of sockets that each has open. */
  readonly #servers = new Map<SocketServer, number>();
  readonly #subscriptions = new Map<string, Set<Subscription>>();

  /** `forward` takes what is published here to other processes. */
  constructor(backlogs: Backlogs, forward: ((topic: string, message: TopicMessage) => void) | undefined) {
    this.#backlogs = backlogs;
    this.#forward = forward;
  }

  countSocket(server: SocketServer, change: 1 | -1): void {
    const sockets = (this.#servers.get(server) ?? 0) + change;
    if (sockets > 0) this.#servers.set(server, sockets);
    else this.#servers.delete(server);
  }

  /** `served` is a server whose sockets have it already, as when one of them published it. */
  publish(topic: string, payload: Payload, served?: SocketServer): void {
    this.deliver(topic, payload, served);
    this.#forward?.(topic, messageFrom(payload));
  }

  /** Reaches this process alone. */
  deliver(topic: string, payload: Payload, served?: SocketServer): void {
    for (const server of this.#servers.keys()) if (server !== served) server.publish?.(topic, payload);
    this.#backlogs.notePublished(topic, payload);
    const subscriptions = this.#subscriptions.get(topic);
    if (subscriptions === undefined) return;
    const message = messageFrom(payload);
    for (const subscription of subscriptions) subscription.push(message);
  }

  subscribe(topic: string, onEnd: () => void): Subscription {
    const subscriptions = this.#subscriptions.get(topic) ?? new Set();
    const subscription = new Subscription(() => {
      subscriptions.delete(subscription);
      if (subscriptions.size === 0) this.#subscriptions.delete(topic);
      onEnd();
    });
    this.#subscriptions.set(topic, subscriptions.add(subscription));
    return subscription;
  }
}
