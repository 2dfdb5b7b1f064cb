// A secret that its plugin does not declare shows in dumps, and an undeclared address escapes strict tenancy.
import { expect, it } from 'vitest';
import { builtInPlugins } from '../../src/plugins/index.ts';

const LOOKS_SECRET = /(?:password|passwd|secret|secret_?key|secret_access_key|api_?key|private_key|(?:^|[_.])token)$/;
const LOOKS_LIKE_ADDRESS = /(?:endpoints?|endpoint_addrs?|_ur[il]|\burl|host|nodes|brokers)(?:\.\*)?$/;
/** Where a browser is sent, paths, Host headers, and upstreams, which the engine checks. */
const NOT_CALLED =
  /(?:redirect|callback|logout|signin|idp|incoming|base|regex|endpoint)_ur[il]|\.upstream\.|active\.host$|^proxy-rewrite host$/;

function* pathsIn(schema, path = []) {
  if (typeof schema !== 'object' || schema === null) return;
  if (path.length > 0) yield [path.join('.'), schema];
  for (const [name, member] of Object.entries(schema.properties ?? {})) yield* pathsIn(member, [...path, name]);
  const items = [schema.items, schema.additionalProperties, Object.values(schema.patternProperties ?? {})].flat();
  for (const item of items) yield* pathsIn(item, [...path, '*']);
  for (const other of [schema.anyOf, schema.oneOf, schema.allOf, schema.then, schema.else].flat())
    yield* pathsIn(other, path);
}

function undeclared(declared, schemas, pattern) {
  return builtInPlugins.flatMap((plugin) =>
    schemas
      .flatMap((name) => [...pathsIn(plugin[name])])
      .filter(([path, { type }]) => type === 'string' && pattern.test(path))
      .filter(([path]) => !plugin[declared]?.some((one) => path === one || path.startsWith(`${one}.`)))
      .map(([path]) => `${plugin.name} ${path}`),
  );
}

it('declares every field of a built-in plugin that is named like a secret', () => {
  const schemas = ['schema', 'consumerSchema', 'metadataSchema', 'attributesSchema'];
  expect(undeclared('secretFields', schemas, LOOKS_SECRET)).toEqual([]);
  expect(undeclared('addressFields', schemas, LOOKS_SECRET)).toContain('basic-auth password');
});

it('declares every field that is named like an address which the plugin calls', () => {
  const fields = undeclared('addressFields', ['schema', 'consumerSchema'], LOOKS_LIKE_ADDRESS);
  expect(fields).toContain('openid-connect redirect_uri');
  expect(fields.filter((field) => !NOT_CALLED.test(field))).toEqual([]);
});
