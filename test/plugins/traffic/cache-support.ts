export const MEMORY = { cache_strategy: 'memory', cache_zone: 'memory_cache' };
export const DISK = {};

/** `Apisix-Cache-Status` of these requests, sent in turn. */
export async function states(gateway, ...requests) {
  const found = [];
  for (const request of requests) found.push((await gateway.send(request)).headers['apisix-cache-status']);
  return found.join(' ');
}
