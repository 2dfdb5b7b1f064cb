// It polls, which sees edits behind links, in imports outside the directory and on network volumes alike.
import { setTimeout as sleep } from 'node:timers/promises';
import { type PluginPlaces, type Scan, scanPlugins } from './scan.ts';

const POLL_INTERVAL = 250;

/** Reports a scan once it has been unchanged for one interval, so that a half-written edit is skipped. */
export async function* watchPlugins(places: PluginPlaces, first: Scan, signal: AbortSignal): AsyncGenerator<Scan> {
  let scan = first;
  let isNew = false;
  for (;;) {
    await sleep(POLL_INTERVAL, undefined, { ref: false });
    if (signal.aborted) return;
    if (scan.reads.hasChanged) {
      scan = await scanPlugins(places);
      isNew = true;
    } else if (isNew) {
      isNew = false;
      yield scan;
    }
  }
}
