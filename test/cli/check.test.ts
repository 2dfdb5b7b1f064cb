import { expect, it } from 'vitest';
import { runPortico, scratchFolder } from '../support/portico.ts';

const route = (name, { className = 'apisix', paths = 'paths' } = {}) => `apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata: {name: ${name}}
spec:
  ingressClassName: ${className}
  http:
    - name: rule
      match:
        ${paths}: [/${name}]
      backends:
        - serviceName: absent
          servicePort: 80
`;

it('passes with warnings for missing references, and mentions other classes', async () => {
  const input = [route('ours'), route('theirs', { className: 'nginx', paths: 'pathz' })].join('---\n');
  const { code, stdout } = await runPortico(['check', '-'], { input });
  expect(stdout.split('\n')).toEqual([
    expect.stringMatching(/^<stdin>:11: warning: ApisixRoute default\/ours: spec.http\[0].backends\[0].*absent/),
    expect.stringMatching(/^<stdin>:14: note: ApisixRoute default\/theirs: not checked: its class is "nginx"/),
    '2 objects in 1 file: 0 errors, 1 warning',
    '',
  ]);
  expect(code).toBe(0);
  expect((await runPortico(['check', '--ingress-class', 'nginx', '-'], { input })).code).toBe(1);
});

it('fails for a rejected object, a file that does not parse and a missing path', async () => {
  const cwd = scratchFolder({ 'a.yaml': route('typo', { paths: 'pathz' }), 'b.yaml': 'a: 1\nb: [\n' });
  const { code, stdout } = await runPortico(['check', 'a.yaml', 'b.yaml', 'c.yaml'], { cwd });
  expect(stdout).toMatch(/^a.yaml:9: error: ApisixRoute default\/typo: spec.http\[0].match.pathz: .*"paths"/m);
  expect(stdout).toMatch(/^b.yaml:\d: error: not valid YAML/m);
  expect(stdout).toMatch(/^c.yaml:1: error: /m);
  expect(code).toBe(1);
});

it('prints JSON for files, with the same exit codes', async () => {
  const cwd = scratchFolder({ 'a.yaml': route('typo', { paths: 'pathz' }), 'ok.yaml': route('ok'), c: 'plugins: [x]' });
  const { code, stdout } = await runPortico(['check', '--json', '--config', 'c', 'a.yaml', 'none.yaml'], { cwd });
  const { summary, settingsWarnings, problems } = JSON.parse(stdout);
  expect(summary).toEqual({ objects: 1, files: 1, errors: problems.length, warnings: 1 });
  expect(settingsWarnings).toEqual([expect.stringContaining('plugins: unknown plugin "x"')]);
  expect(problems).toContainEqual({
    severity: 'error',
    file: 'a.yaml',
    line: 9,
    object: { kind: 'ApisixRoute', namespace: 'default', name: 'typo' },
    field: 'spec.http[0].match.pathz',
    cause: expect.stringContaining('"paths"'),
  });
  expect(problems.at(-1)).toMatchObject({ file: 'none.yaml', object: null, field: '' });
  expect([code, (await runPortico(['check', '--json', 'ok.yaml'], { cwd })).code]).toEqual([1, 0]);
});

it('fails for a folder with no manifests, and for empty input', async () => {
  const result = await runPortico(['check', scratchFolder()]);
  expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining('there is no .yaml') });
  expect(await runPortico(['check', '-'])).toMatchObject({ code: 1, stderr: 'portico: standard input is empty\n' });
});
