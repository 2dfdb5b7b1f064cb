// What the page knows of the gateway, kept current by polling.
import type { Overview, Traffic } from '../control/views.ts';
import { ask, call } from './api.ts';
import { messageOf } from './format.ts';
import { type Sample, sampleBetween } from './samples.ts';

const INTERVAL = 2000;
const HISTORY = 5 * 60_000;

interface CheckedUpstream {
  name: string;
  nodes: { status: string }[];
}

export interface Health {
  healthy: number;
  total: number;
}

export class GatewayState {
  overview: Overview | undefined;
  /** By an upstream's `checkedAs`. */
  health: ReadonlyMap<string, Health> = new Map();
  traffic: Traffic | undefined;
  samples: Sample[] = [];
  /** Why the last poll failed. */
  failure: string | undefined;
  /** An admin key has been given. */
  canEdit = false;
  onChange: () => void = () => {};
  #etag = '';

  async poll(): Promise<void> {
    try {
      if (!document.hidden) {
        await Promise.all([this.#readOverview(), this.#readHealth(), this.#readTraffic()]);
        this.failure = undefined;
      }
    } catch (error) {
      this.failure = messageOf(error);
    }
    setTimeout(() => this.poll(), INTERVAL);
    this.onChange();
  }

  /** After a write. If it fails, the next poll says so. */
  async refresh(): Promise<void> {
    await this.#readOverview().catch(() => {});
    this.onChange();
  }

  async #readOverview(): Promise<void> {
    const response = await call('portico/overview', { headers: { 'if-none-match': this.#etag } });
    if (response.status === 304) return;
    this.overview = await response.json();
    this.#etag = response.headers.get('etag') ?? '';
  }

  async #readHealth(): Promise<void> {
    const count = ({ nodes }: CheckedUpstream): Health => ({
      healthy: nodes.filter(({ status }) => status === 'healthy' || status === 'mostly_healthy').length,
      total: nodes.length,
    });
    this.health = new Map((await ask<CheckedUpstream[]>('v1/healthcheck')).map((one) => [one.name, count(one)]));
  }

  async #readTraffic(): Promise<void> {
    const now = await ask<Traffic>('portico/traffic');
    const sample = this.traffic && sampleBetween(this.traffic, now);
    const kept = this.samples.filter(({ time }) => time > now.time - HISTORY && time < now.time);
    this.samples = sample ? [...kept, sample] : kept;
    this.traffic = now;
  }
}
