// The engine's side of sdk/relay.ts.
import type { HeaderList } from '../../sdk/headers.ts';
import type { BackendListener, Relay, RelayedRequest, RelayServices } from '../../sdk/relay.ts';
import type { Reply } from '../../sdk/reply.ts';
import { outgoingHeaders } from '../io/transport.ts';
import { compileHashKey } from '../upstream/balancers/hash-key.ts';
import { createBalancer } from '../upstream/balancers/priorities.ts';
import { Node } from '../upstream/node.ts';
import type { UpstreamRegistry } from '../upstream/registry.ts';
import { Exchange } from './exchange.ts';
import type { Intermediary } from './forwarding.ts';

class PluginRelay implements Relay, Intermediary {
  request: Intermediary['request'] = undefined;
  readonly #exchange: Exchange;
  readonly #run: (relay: Relay) => Promise<void>;
  #listener: BackendListener | undefined;

  constructor(exchange: Exchange, run: (relay: Relay) => Promise<void>) {
    this.#exchange = exchange;
    this.#run = run;
  }

  start(): void {
    // They would never see the reply, and one of them may be a guard.
    if (this.#exchange.proxy.interceptors) this.fail(new Error('a relayed reply cannot be intercepted'));
    else this.#run(this).catch((error: unknown) => this.fail(error));
  }

  call({ upstream, method, target, headers, body }: RelayedRequest, listener: BackendListener): void {
    const { proxy, response } = this.#exchange;
    if (response.hasBegun) return;
    this.request = { method, target, headers: outgoingHeaders(headers), body, length: body.length };
    this.#listener = listener;
    proxy.restart(upstream, headers.get('host'));
  }

  resume(): void {
    this.#exchange.proxy.resume();
  }

  cancel(): void {
    this.#listener = undefined;
    this.#exchange.proxy.abort();
  }

  send(reply: Reply, source: 'upstream' | 'plugin'): void {
    this.#exchange.response.send(reply, source);
  }

  writeHead(status: number, headers: HeaderList, onDrain: () => void): void {
    const { response } = this.#exchange;
    if (!response.hasBegun) response.relay(status, headers, { resume: onDrain, abort: () => this.cancel() });
  }

  write(chunk: Buffer): boolean {
    return this.#isRelaying && this.#exchange.response.write(chunk);
  }

  end(): void {
    if (this.#isRelaying) this.#exchange.response.end(undefined, undefined);
  }

  /** A filter or a timeout may have put another reply in the place of this one. */
  get #isRelaying(): boolean {
    return this.#exchange.response.source === 'upstream';
  }

  fail(error: unknown): void {
    this.#exchange.fail(error);
  }

  onHead(status: number, headers: HeaderList): void {
    this.request = undefined;
    this.#tell((listener) => listener.onHead(status, headers));
  }

  onData(chunk: Buffer): boolean {
    try {
      return this.#listener?.onData(chunk) ?? false;
    } catch (error) {
      this.fail(error);
      return false;
    }
  }

  onEnd(chunk: Buffer | undefined): void {
    if (chunk?.length) this.onData(chunk);
    this.#tell((listener) => listener.onEnd());
  }

  onFailure(isTimeout: boolean): void {
    this.#tell((listener) => listener.onFailure(isTimeout));
  }

  #tell(tell: (listener: BackendListener) => void): void {
    try {
      if (this.#listener) tell(this.#listener);
    } catch (error) {
      this.fail(error);
    }
  }
}

export function relayServices(upstreams: UpstreamRegistry): RelayServices {
  return {
    takeOver(ctx, run): void {
      if (!(ctx instanceof Exchange)) throw new Error('this request cannot be relayed');
      ctx.proxy.intermediary = new PluginRelay(ctx, run);
    },
    isHealthy: ({ id }) => upstreams.get(id)?.isHealthy ?? false,
    picker: (balancing, members) => {
      const byNode = new Map(
        members.map((member) => {
          const { name: host, weight, priority } = member;
          return [new Node({ host, weight, priority }, undefined, new Map()), member];
        }),
      );
      const balancer = createBalancer(balancing.type, [...byNode.keys()]);
      const hashKey = balancing.type === 'chash' ? compileHashKey(balancing) : undefined;
      return (ctx, isUsable) => {
        const isUsableNode = (node: Node): boolean => {
          const member = byNode.get(node);
          return member !== undefined && isUsable(member);
        };
        const picked = balancer.pick(isUsableNode, hashKey?.(ctx) ?? 0);
        return picked && byNode.get(picked);
      };
    },
  };
}
