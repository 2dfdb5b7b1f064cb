// Many clients write a request's head and its body apart. A short body is worth a moment's wait, since a request that
// is whole costs less than half of one that streams.
import { performance } from 'node:perf_hooks';
import { Deadlines, type Expiring } from '../deadlines.ts';

export const SHORT_BODY_BYTES = 64 * 1024;
const PATIENCE = 10;
const SWEEP_INTERVAL = 5;

const deadlines = new Deadlines(SWEEP_INTERVAL);

export class BodyWait implements Expiring {
  readonly deadline: number = performance.now() + PATIENCE;
  slot = -1;
  readonly expire: () => void;

  constructor(onTimeUp: () => void) {
    this.expire = onTimeUp;
    deadlines.watch(this);
  }

  get isOver(): boolean {
    return this.slot < 0;
  }

  cancel(): void {
    deadlines.forget(this);
  }
}
