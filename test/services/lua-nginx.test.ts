// Needs Debian's nginx and libnginx-mod-http-lua.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { SENT, SNIPPETS } from '../runtimes/lua/ngx-snippets.ts';
import { startRoutes } from '../runtimes/lua/support.ts';
import { send } from '../support/client.ts';
import { startProgram } from './support/program.ts';

function configure({ port, folder }) {
  const locations = Object.entries(SNIPPETS).map(([id, [code]]) => {
    writeFileSync(join(folder, `${id}.lua`), code);
    return `location = /${id} { content_by_lua_file ${folder}/${id}.lua; }`;
  });
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${folder};`);
  const config = `
    load_module /usr/lib/nginx/modules/ndk_http_module.so;
    load_module /usr/lib/nginx/modules/ngx_http_lua_module.so;
    daemon off; master_process off; pid ${folder}/pid; error_log stderr; events {}
    http {
      access_log off; lua_shared_dict store 1m; ${temporary.join(' ')}
      server { listen 127.0.0.1:${port}; ${locations.join('\n')} }
    }`;
  writeFileSync(join(folder, 'nginx.conf'), config);
  return ['-e', 'stderr', '-c', join(folder, 'nginx.conf')];
}

it('gives the same answers as nginx with its Lua module', async () => {
  const nginx = await startProgram('nginx', configure);
  onTestFinished(nginx.stop);
  const gateway = await startRoutes(Object.fromEntries(Object.entries(SNIPPETS).map(([id, [code]]) => [id, code])));
  for (const [id, [, body, status = 200]] of Object.entries(SNIPPETS)) {
    const ask = async (port) => {
      const answer = await send(port, { ...SENT, path: `/${id}${SENT.query}` });
      return { id, status: answer.status, body: answer.body };
    };
    const reference = await ask(nginx.port);
    expect.soft(reference).toEqual({ id, status, body });
    expect.soft(await ask(gateway.port)).toEqual(reference);
  }
});
