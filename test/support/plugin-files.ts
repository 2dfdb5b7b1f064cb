import { mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

export function writeFiles(folder: string, files: Record<string, string | Buffer>) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
}

/** Gives a folder these files the way the kubelet updates a mounted ConfigMap: by replacing one link. */
export function mountConfigMap(folder: string, files: Record<string, string | Buffer>) {
  const before = readdirSync(folder);
  const data = mkdtempSync(join(folder, '..version'));
  writeFiles(data, files);
  symlinkSync(basename(data), join(folder, '..data_tmp'));
  renameSync(join(folder, '..data_tmp'), join(folder, '..data'));
  for (const name of Object.keys(files)) if (!before.includes(name)) symlinkSync(`..data/${name}`, join(folder, name));
  for (const name of before) if (name !== '..data' && !(name in files)) rmSync(join(folder, name), { recursive: true });
}

/** The text of a module. `members` is code, and may replace `create`. */
export const moduleText = (name: string, members = '') =>
  `export default { name: '${name}', version: 1, priority: 1, schema: {}, create: () => ({}), ${members} };`;
