import { execFileSync } from 'node:child_process';
import { expect, test, vi } from 'vitest';
import { defer } from '../../src/base/defer.ts';

test('an object is loaded once, and only for what its outline lacks', () => {
  const real = { name: 'a', schema: { type: 'object' }, variables: { b: () => 2 }, create: (one) => [one] };
  const load = vi.fn(() => real);
  const outline = { values: { name: 'a' }, functions: ['create'], tables: { variables: ['b'] }, others: ['schema'] };
  const standIn = defer(outline, load);
  expect([standIn.name, standIn.check, Object.keys(standIn.variables)]).toEqual(['a', undefined, ['b']]);
  expect(load).not.toHaveBeenCalled();
  expect([standIn.create(1), standIn.variables.b(), standIn.schema === real.schema]).toEqual([[1], 2, true]);
  expect(load).toHaveBeenCalledOnce();
});

test('the build loads the plugins that a manifest names, and no others', () => {
  const report = `process.on('exit', () => console.log(Object.keys(require.cache).join('\\n')))`;
  const probe = `data:text/javascript,import { createRequire } from 'node:module'; const require = createRequire('/'); ${report}`;
  const input = JSON.stringify({ routes: [{ id: 'r', uri: '/', plugins: { mocking: { response_example: 'a' } } }] });
  const output = execFileSync(process.execPath, ['--import', probe, 'dist/cli/main.js', 'check', '-'], { input });
  expect(String(output).match(/plugin-\w+\.js/g)).toEqual(['plugin-mocking.js']);
});
