// Bundles the dashboard with its libraries into dist, so that the page loads nothing from elsewhere.
import { cpSync, readFileSync } from 'node:fs';
import { build } from 'rolldown';

const [SOURCE, OUTPUT] = ['src/admin/dashboard', 'dist/admin/dashboard'];
const LIBRARIES = ['preact', 'js-yaml'];

const licences = LIBRARIES.map((name) => `/*! ${name}\n${readFileSync(`node_modules/${name}/LICENSE`, 'utf8')}*/`);

await build({
  input: `${SOURCE}/main.tsx`,
  platform: 'browser',
  tsconfig: `${SOURCE}/tsconfig.json`,
  output: { file: `${OUTPUT}/main.js`, minify: true, postFooter: licences.join('\n') },
});
cpSync(`${SOURCE}/static`, OUTPUT, { recursive: true });
