import { symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { keyOf } from '../../src/model/resource.ts';
import { readManifests } from '../../src/sources/files/read.ts';
import { documents, scratchFolder, serviceYaml } from './support.ts';

const ROUTE = `apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: r
  annotations:
    a: x
    a.b/c: z
spec:
  http:
    - name: one
      match: &match
        paths: [/]
        hostz: [a]
    - name: two
      match:
        <<: *match
`;

test.each([
  ['', 10],
  ['spec.http[0].match.hostz', 22],
  ['spec.http[1]', 23],
  ['spec.http[1].match.hostz', 22],
  ['spec.http[0].match.absent.deeper', 20],
  ['spec.http[7].name', 18],
  ['metadata.annotations.a.b/c', 16],
  ['metadata.annotations["a.b/c"]', 16],
  ['metadata.annotations[a.b/c]', 16],
])('locates %j on line %d', (field, line) => {
  const { root, path, write } = scratchFolder();
  write('a.yaml', documents(serviceYaml('s'), ROUTE));
  expect(readManifests([root]).locate('ApisixRoute/default/r', field)).toEqual({ file: path('a.yaml'), line });
});

test('locates a field of a standalone item, with or without "spec"', () => {
  const { root, write } = scratchFolder();
  write('a.yaml', 'routes:\n- id: 1\n- id: 2\n  hosts: [${{TEST_UNSET:=a}}]\n  uri: /\n');
  const { locate } = readManifests([root]);
  expect(['', 'spec', 'uri', 'spec.uri'].map((field) => locate('routes//2', field).line)).toEqual([3, 3, 5, 5]);
  expect(locate('routes//3')).toBeUndefined();
});

test('searches nested folders once, past link loops, and skips hidden and other files', () => {
  const { root, path, write } = scratchFolder();
  for (const [index, name] of ['a.YML', 'sub/deep/b.yaml', '.git/c.yaml', 'd.yaml~', 'e.txt'].entries()) {
    write(name, serviceYaml(`s${index}`));
  }
  symlinkSync(root, path('sub/loop'));
  symlinkSync('nowhere', path('dangling.yaml'));
  const { resources, problems } = readManifests([root, path('sub'), path('e.txt')]);
  expect(resources.map(keyOf)).toEqual(['Service/default/s0', 'Service/default/s4', 'Service/default/s1']);
  expect(problems).toEqual([]);
});

test('reports repeats, and the last by name wins in any order of paths', () => {
  const { path, write } = scratchFolder();
  write('a.yaml', serviceYaml('s', 1));
  write('b.yaml', documents(serviceYaml('s', 2), serviceYaml('s', 2)));
  for (const names of [
    ['a.yaml', 'b.yaml'],
    ['b.yaml', 'a.yaml'],
  ]) {
    const { resources, problems } = readManifests(names.map(path));
    expect(resources).toMatchObject([{ spec: { ports: [{ port: 2 }] } }]);
    expect(problems).toMatchObject([
      { severity: 'error', file: path('a.yaml'), line: 1, cause: expect.stringContaining(`${path('b.yaml')}:10`) },
      { severity: 'warning', file: path('b.yaml'), line: 1, key: 'Service/default/s' },
    ]);
  }
});

test('reports a path that does not exist', () => {
  const missing = scratchFolder().path('nope');
  expect(readManifests([missing]).problems).toMatchObject([{ file: missing, cause: 'no such file or folder' }]);
});
