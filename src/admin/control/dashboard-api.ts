// `/portico`: what the dashboard and `portico explain` ask for.
import { randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { parseJson } from '../../base/json.ts';
import { hideUrlCredentialsInJson } from '../../base/url-credentials.ts';
import { BadQuestion, readQuestion } from '../../engine/explain/question.ts';
import type { TrafficTotals } from '../../engine/traffic-metrics.ts';
import { ReplyError } from '../../sdk/reply.ts';
import { detailOf } from './detail.ts';
import { explain } from './explanation.ts';
import { type Answer, ok } from './messages.ts';
import { buildOverview } from './overview.ts';
import type { ControlParts } from './parts.ts';
import { StatsCollector } from './stats/collector.ts';
import type { Explanation, Traffic } from './views.ts';

export class DashboardApi {
  readonly #parts: ControlParts;
  readonly #stats: StatsCollector;
  /** Tells this process's revisions from those of an earlier one. */
  readonly #epoch = randomUUID();
  #overview: { etag: string; body: Buffer } | undefined;

  constructor(parts: ControlParts) {
    this.#parts = parts;
    this.#stats = new StatsCollector(parts);
  }

  stop(): void {
    this.#stats.stop();
  }

  /** `undefined` for an unknown endpoint. `call` is such as `GET overview`. */
  async answer(call: string, request: IncomingMessage, query: string, body: string): Promise<Answer | undefined> {
    const parameter = (name: string): string => new URLSearchParams(query).get(name) ?? '';
    switch (call) {
      case 'GET overview':
        return this.#answerOverview(request);
      case 'GET detail':
        return ok(await detailOf(this.#parts, parameter('kind'), parameter('id')));
      case 'GET stats':
        return ok(await this.#stats.summary());
      case 'GET route-history':
        return ok(await this.#stats.historyOf('route', parameter('id')));
      case 'GET backend-history':
        return ok(await this.#stats.historyOf('upstream', parameter('id')));
      case 'POST manifest': {
        const { answerManifest } = await import('./manifest/manifest.ts');
        return ok(answerManifest(this.#parts, parseJson(body)));
      }
      case 'GET traffic':
        return ok(await this.#traffic());
      case 'GET role':
        return ok({ role: this.#parts.admin?.roleOf(request) });
      case 'POST explain':
        return ok(await this.#explain(body));
      default:
        return undefined;
    }
  }

  #answerOverview({ headers }: IncomingMessage): Answer {
    const etag = `"${this.#epoch}-${this.#parts.reconciler.revision}"`;
    if (headers['if-none-match'] === etag) return { status: 304, headers: { etag } };
    if (this.#overview?.etag !== etag) {
      const text = hideUrlCredentialsInJson(JSON.stringify(buildOverview(this.#parts)));
      this.#overview = { etag, body: Buffer.from(text) };
    }
    return { status: 200, body: this.#overview.body, headers: { etag, 'content-type': 'application/json' } };
  }

  async #traffic(): Promise<Traffic> {
    const threads = await this.#parts.workers.askAll('traffic', undefined);
    const sum = (read: (totals: TrafficTotals) => number | undefined): number =>
      threads.reduce((total, one) => total + (read(one) ?? 0), 0);
    return {
      time: performance.now(),
      workers: threads.length,
      requests: sum((one) => one.requests),
      clientErrors: sum((one) => one.clientErrors),
      serverErrors: sum((one) => one.serverErrors),
      inFlight: sum((one) => one.inFlight),
      connections: sum((one) => one.connections),
      bounds: threads[0]?.bounds ?? [],
      durations: threads[0]?.durations.map((_, bucket) => sum((one) => one.durations[bucket])) ?? [],
    };
  }

  #explain(body: string): Promise<Explanation> {
    try {
      const question = readQuestion(parseJson(body));
      return explain(this.#parts, question, (inquiry) => this.#parts.workers.askOne('explain', inquiry));
    } catch (error) {
      throw error instanceof BadQuestion ? new ReplyError(400, error.message) : error;
    }
  }
}
