import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { checkFiles } from '../src/cli/check/files.ts';
import { runPortico } from './support/portico.ts';

const pages = ['README.md', ...readdirSync('docs', { recursive: true }).map((name) => join('docs', name))].filter(
  (path) => path.endsWith('.md'),
);
const read = (page) => readFileSync(page, 'utf8');
const prose = (page) => read(page).replace(/^```[\s\S]*?^```/gm, '');

/** Other YAML in the docs is a fragment, a configuration file or Helm values. */
const IS_MANIFEST = /^(?:apiVersion|routes|upstreams|services|consumers|plugin_metadata|stream_routes|ssls):/m;
/** test/cluster/guides.test.ts applies the guides' manifests, one of which is wrong on purpose. */
const references = pages.filter((page) => !page.startsWith('docs/guides/'));
const manifests = references.flatMap((page) =>
  [...read(page).matchAll(/^```yaml\n([\s\S]*?)^```/gm)]
    .filter(([, text]) => IS_MANIFEST.test(text))
    .map(([, text]) => [page, text]),
);

/** What the pages tell the operator to set. */
const settings = {
  ingressClasses: ['apisix', 'portico'],
  nginxClasses: ['nginx'],
  tenancy: 'open',
  pluginEnv: [],
  luaPath: [],
  configWarnings: [],
  pluginAttributes: {
    'file-logger': { allowed_files: ['/var/log/portico/'] },
    'mcp-bridge': { commands: [{ command: 'node', args: ['/opt/mcp/server.js'] }] },
  },
};

test('the docs hold manifests', () => {
  expect(manifests.length).toBeGreaterThan(50);
});

test.each(manifests)('a manifest in %s passes portico check', async (page, text) => {
  const folder = mkdtempSync(join(tmpdir(), 'portico-docs-'));
  const output = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
  const listen = vi.spyOn(process.stdout, 'on').mockReturnThis();
  onTestFinished(() => {
    for (const spy of [output, listen]) spy.mockRestore();
    vi.unstubAllEnvs();
    rmSync(folder, { recursive: true });
  });
  writeFileSync(join(folder, 'manifest.yaml'), text);
  for (const [, name] of text.matchAll(/\$\{\{(\w+)\}\}/g)) vi.stubEnv(name, 'set');
  const plugins = [...read(page).matchAll(/^```ts\n\/\/ plugins\/([\w-]+\.ts)\n([\s\S]*?)^```/gm)];
  for (const [, name, source] of plugins) writeFileSync(join(folder, name), source);
  const pluginDirs = plugins.length > 0 ? [folder] : [];
  expect(await checkFiles([folder], { ...settings, pluginDirs }), output.mock.calls.join('')).toBe(0);
});

test('examples/ passes portico check', async () => {
  expect(await runPortico(['check', 'examples/manifests'])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('0 errors'),
  });
});

test('every link between pages leads to a page and a heading', () => {
  const anchorsOf = (page) =>
    [...prose(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages.flatMap((page) =>
    [
      ...prose(page)
        .replace(/`[^`\n]*`/g, '')
        .matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g),
    ].flatMap(([link, path, anchor]) => {
      const target = path === '' ? page : join(dirname(page), path);
      return existsSync(target) && (!anchor || anchorsOf(target).includes(anchor)) ? [] : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});
