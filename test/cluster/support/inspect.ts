// What kubectl shows of an object.
import type { Cluster } from './cluster.ts';

/** For `expect.poll` around kubectl, which is too costly to run forty times a second. */
export const SLOWLY = { interval: 200, timeout: 40_000 };

export const named = ({ kind, metadata }) => [
  kind,
  metadata.name,
  ...(metadata.namespace ? ['-n', metadata.namespace] : []),
];

export function inspector(cluster: Cluster) {
  const get = async (...args: string[]) => JSON.parse(await cluster.kubectl('get', ...args, '-o', 'json'));
  const status = async (object) => (await get(...named(object))).status;
  return {
    get,
    /** By type. */
    conditions: async (object) =>
      Object.fromEntries(((await status(object))?.conditions ?? []).map((one) => [one.type, one])),
    addresses: async (object) => (await status(object)).loadBalancer.ingress ?? [],
    /** Each as `REASON xCOUNT: MESSAGE`. */
    async events({ kind, metadata }) {
      const selector = `--field-selector=involvedObject.kind=${kind},involvedObject.name=${metadata.name}`;
      const { items } = await get('events', '-n', metadata.namespace || 'default', selector);
      return items.map(({ reason, count, message }) => `${reason} x${count}: ${message}`).sort();
    },
    setStatus: (object, status) =>
      cluster.kubectl(
        'patch',
        ...named(object),
        '--subresource=status',
        '--type=merge',
        '-p',
        JSON.stringify({ status }),
      ),
    remove: (object) => cluster.kubectl('delete', ...named(object)),
  };
}
