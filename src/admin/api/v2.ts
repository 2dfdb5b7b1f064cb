// Replies as APISIX 2 shaped them, after etcd's second API.
import { isObject } from '../../base/json.ts';
import type { Reply } from './reply.ts';

const ACTIONS: Record<string, string> = {
  GET: 'get',
  PUT: 'set',
  POST: 'create',
  PATCH: 'compareAndSwap',
  DELETE: 'delete',
};

/** `folder` is the key of a list. A reply that holds no object stays as it is. */
export function asV2(reply: Reply, method: string, folder: string): Reply {
  const { status, body } = reply;
  if (status >= 300 || !isObject(body)) return reply;
  const action = ACTIONS[method];
  const { list, total, warnings, deleted, ...node } = body;
  if (Array.isArray(list))
    return { status, body: { action, count: total, node: { dir: true, key: folder, nodes: list } } };
  if (typeof node.key !== 'string') return reply;
  if (deleted !== undefined) return { status, body: { action, deleted, key: node.key, node: {} } };
  return { status, body: { action, ...(method === 'GET' && { count: 1 }), node, warnings } };
}
