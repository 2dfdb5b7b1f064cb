// `/portico`: what the dashboard and `portico explain` ask for.
import { randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { parseJson } from '../../base/json.ts';
import { hideUrlCredentialsInJson, withoutUrlCredentials } from '../../base/url-credentials.ts';
import { BadQuestion, readQuestion } from '../../engine/explain/question.ts';
import type { TrafficTotals } from '../../engine/traffic-metrics.ts';
import { ReplyError } from '../../sdk/reply.ts';
import { redactEntity } from '../redact.ts';
import { explain } from './explanation.ts';
import { type Answer, ok } from './messages.ts';
import { ModelIndex } from './model-index.ts';
import { buildOverview } from './overview.ts';
import type { ControlParts } from './parts.ts';
import { namedBy, Sources } from './sources.ts';
import type { Detail, Explanation, Traffic } from './views.ts';

const MOST_BACKENDS = 20;

export class DashboardApi {
  readonly #parts: ControlParts;
  /** Tells this process's revisions from those of an earlier one. */
  readonly #epoch = randomUUID();
  #overview: { etag: string; body: Buffer } | undefined;

  constructor(parts: ControlParts) {
    this.#parts = parts;
  }

  /** `undefined` for an unknown endpoint. `call` is such as `GET overview`. */
  async answer(call: string, request: IncomingMessage, query: string, body: string): Promise<Answer | undefined> {
    switch (call) {
      case 'GET overview':
        return this.#answerOverview(request);
      case 'GET detail':
        return ok(await this.#detail(new URLSearchParams(query)));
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

  async #detail(query: URLSearchParams): Promise<Detail> {
    const { reconciler, catalog, workers } = this.#parts;
    const [kind, id] = [query.get('kind') ?? '', query.get('id') ?? ''];
    const sources = new Sources(this.#parts);
    // A rejected spec is not shown: nobody can say which of its misspelt fields are secret.
    const report = kind === 'objects' ? sources.reports.get(id) : undefined;
    if (report) return { ...sources.troubleOf(namedBy(report)), backends: [] };
    const model = new ModelIndex(reconciler.entities());
    const entity = model.find(kind, id);
    if (!entity) throw new ReplyError(404, 'it no longer exists');
    const upstreams = model.upstreamsOf(entity);
    const total = upstreams.reduce((sum, { weight }) => sum + weight, 0);
    const backends = upstreams
      .slice(0, MOST_BACKENDS)
      .map(async (one) => ({ ...(await workers.askAny('backend', one.id)), share: total && one.weight / total }));
    return {
      backends: withoutUrlCredentials(await Promise.all(backends)),
      ...sources.troubleOf(entity.origin, sources.fieldOf(entity)),
      value: redactEntity(entity, catalog).value,
    };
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
