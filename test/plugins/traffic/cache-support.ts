import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

export const MEMORY = { cache_strategy: 'memory', cache_zone: 'memory_cache' };
export const DISK = {};

/** `Apisix-Cache-Status` of these requests, sent in turn. */
export async function states(gateway, ...requests) {
  const found = [];
  for (const request of requests) found.push((await gateway.send(request)).headers['apisix-cache-status']);
  return found.join(' ');
}

export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'portico-zone-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
