// The dashboard's files, as the build left them.
import { readFile } from 'node:fs/promises';
import { packageFile } from '../../base/package.ts';
import type { Answer } from './messages.ts';

const FOLDER = packageFile('dist/admin/dashboard/');
const ASSET = /^\/dashboard\/([a-z-]+\.(?:js|css|svg))$/;
const TYPES: Record<string, string> = {
  html: 'text/html',
  js: 'text/javascript',
  css: 'text/css',
  svg: 'image/svg+xml',
};

/** `undefined` if the path names no asset. */
export async function readAsset(path: string): Promise<Answer | undefined> {
  const name = path === '/' ? 'index.html' : ASSET.exec(path)?.[1];
  if (name === undefined) return undefined;
  const body = await readFile(new URL(name, FOLDER)).catch(() => undefined);
  if (!body) return { status: 404, body: { error_msg: `the dashboard's build has no ${name}` } };
  return { status: 200, body, headers: { 'content-type': `${TYPES[name.split('.').at(-1) ?? '']}; charset=utf-8` } };
}
