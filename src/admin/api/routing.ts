// Routes an Admin API request to its handler.
import { getConfigs, headConfigs, putConfigs, validateConfigs } from './configs.ts';
import { refuseDeclared } from './declared.ts';
import { identityOf, parseTarget, RULES, type Target } from './kinds.ts';
import type { AdminParts } from './parts.ts';
import { getObject, listObjects } from './reads.ts';
import { Refusal, type Reply } from './reply.ts';
import { getPlugins, getSchema, rehearsePut, validateObject } from './schemas.ts';
import { Transactions } from './transactions.ts';
import { Writes } from './writes.ts';

export interface AdminRequest {
  /** GET for a HEAD too. */
  method: string;
  isHead: boolean;
  /** `X-Digest`. */
  digest: unknown;
  /** The decoded segments of the path under `/apisix/admin`. */
  steps: string[];
  query: URLSearchParams;
  body: unknown;
  /** Plugins' secret fields are shown in clear. */
  showsSecrets: boolean;
}

function allow({ method }: AdminRequest, methods: readonly string[], subject: string): void {
  if (!methods.includes(method)) throw new Refusal(405, `not supported \`${method}\` method for ${subject}`);
}

export class Routing {
  readonly #parts: AdminParts;
  readonly #transactions: Transactions;
  readonly #writes: Writes;

  constructor(parts: AdminParts) {
    this.#parts = parts;
    this.#transactions = new Transactions(parts);
    this.#writes = new Writes(parts, this.#transactions);
  }

  answer(call: AdminRequest): Reply | Promise<Reply> {
    const { steps, query } = call;
    const [first, second, third] = steps;
    if (first === 'schema' && second === 'validate') {
      allow(call, ['POST'], 'schema/validate');
      if (steps.length > 3) return rehearsePut(this.#parts, third ?? '', steps.slice(3).join('/'), call.body);
      return validateObject(this.#parts, third ?? '', call.body);
    }
    if (first === 'configs') return this.#configs(call);
    if (first === 'plugins' && second === 'reload' && call.method === 'PUT') return this.#reloadPlugins();
    if (first === 'plugins' || first === 'schema') {
      if (first === 'schema' && call.method !== 'GET') throw new Refusal(404, 'not found');
      allow(call, ['GET'], first);
      if (first === 'schema' && second !== 'plugins') return getSchema(second ?? '');
      return getPlugins(this.#parts.catalog, first === 'schema' ? third : second, query);
    }
    if (steps.join('/') === 'keyring/reencrypt') {
      allow(call, ['POST'], 'keyring/reencrypt');
      return this.#writes.reencrypt();
    }
    return this.#object(call, parseTarget(steps));
  }

  #configs(call: AdminRequest): Reply | Promise<Reply> {
    const parts = this.#parts;
    const path = call.steps.join('/');
    if (path === 'configs/validate') {
      allow(call, ['POST'], path);
      return validateConfigs(parts, call.body);
    }
    if (path !== 'configs') throw new Refusal(404, 'not found');
    allow(call, ['GET', 'PUT'], path);
    if (call.method === 'PUT') return putConfigs(parts, this.#transactions, call.body, call.digest);
    return call.isHead ? headConfigs(parts) : getConfigs(parts, call.showsSecrets);
  }

  async #reloadPlugins(): Promise<Reply> {
    const failures = await this.#parts.reloadPlugins();
    if (failures.length > 0) throw new Refusal(409, failures.join('; '));
    return { status: 200, body: 'done' };
  }

  #object(call: AdminRequest, target: Target): Reply | Promise<Reply> {
    const { method, query, body, showsSecrets } = call;
    const { name, subPath } = target;
    const { singular, methods } = RULES[target.kind];
    allow(call, ['GET', 'PUT', 'DELETE', ...methods], singular);
    // The id of an object from Kubernetes has slashes.
    const whole = name === undefined ? undefined : identityOf(target, [name, ...subPath].join('/'));
    if (method === 'GET') {
      return whole
        ? getObject(this.#parts, whole, showsSecrets)
        : listObjects(this.#parts, target, query, showsSecrets);
    }
    if (whole && subPath.length > 0) {
      refuseDeclared(this.#parts, whole);
      if (method !== 'PATCH') throw new Refusal(400, `invalid ${singular} id: only PATCH takes a sub-path`);
    }
    if (method === 'PUT') return this.#writes.put(target, body, query);
    if (method === 'POST') return this.#writes.post(target, body, query);
    if (name === undefined) throw new Refusal(400, `${target.kind === 'secrets' ? 'no' : 'missing'} ${singular} id`);
    const identity = identityOf(target, name);
    return method === 'PATCH'
      ? this.#writes.patch(target, identity, body, query)
      : this.#writes.delete(identity, query);
  }
}
