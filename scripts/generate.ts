// Writes every generated file. With --check it writes nothing, and fails if one is out of date.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';

/** Each module in generators/ has one of these as its default export. It returns text by path. */
export type Generator = () => Record<string, string> | Promise<Record<string, string>>;

const check = process.argv.includes('--check');
const only = process.argv.slice(2).filter((word) => !word.startsWith('--'));
const folder = new URL('generators/', import.meta.url);

for (const name of readdirSync(folder).filter((file) => file.endsWith('.ts'))) {
  if (only.length > 0 && !only.includes(name.replace(/\.ts$/, ''))) continue;
  const generate: Generator = (await import(new URL(name, folder).href)).default;
  for (const [path, text] of Object.entries(await generate())) {
    if (existsSync(path) && readFileSync(path, 'utf8') === text) continue;
    if (check) {
      console.error(`${path} is out of date: run npm run generate`);
      process.exitCode = 1;
    } else {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, text);
    }
  }
}
