import { isObject, type JsonObject } from '../base/json.ts';
import type { Problem } from '../base/problem.ts';
import type { KindDescriptor } from './descriptor.ts';
import { normaliseTextMap } from './text-map.ts';

/** Portico's own stores have their own watches for these. */
export const ADMIN_SECRET_TYPE = 'portico.dev/admin-object';
export const STATE_SECRET_TYPE = 'portico.dev/state';

/** Large or sensitive, and nothing for an object to refer to. */
const UNWANTED_TYPES: readonly string[] = [
  'helm.sh/release.v1',
  'kubernetes.io/service-account-token',
  ADMIN_SECRET_TYPE,
  STATE_SECRET_TYPE,
];
const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;

function normalise(secret: JsonObject): Problem[] {
  const problems = ['data', 'stringData'].flatMap((field) => normaliseTextMap(secret[field], field, false));
  if (problems.length > 0) return problems;
  const data = isObject(secret.data) ? secret.data : {};
  for (const [name, value] of Object.entries(data)) {
    const encoded = String(value).replace(/[\r\n]/g, '');
    data[name] = encoded;
    if (encoded.length % 4 === 0 && BASE64.test(encoded)) continue;
    problems.push({
      severity: 'error',
      field: `data.${name}`,
      cause: 'is not base64; plain text belongs in "stringData"',
    });
  }
  for (const [name, value] of Object.entries(isObject(secret.stringData) ? secret.stringData : {})) {
    data[name] = Buffer.from(String(value)).toString('base64');
  }
  secret.data = data;
  return problems;
}

export const Secret: KindDescriptor = {
  group: '',
  version: 'v1',
  kind: 'Secret',
  plural: 'secrets',
  scope: 'Namespaced',
  keep: { type: true, data: true },
  keepMetadata: 'identity',
  selectors: () => [{ fieldSelector: UNWANTED_TYPES.map((type) => `type!=${type}`).join(',') }],
  inFiles: {
    fields: { '': ['type', 'data', 'stringData', 'immutable'] },
    isWanted: ({ type }) => typeof type !== 'string' || !UNWANTED_TYPES.includes(type),
    normalise,
  },
};
