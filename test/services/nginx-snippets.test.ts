// Needs Debian's nginx and libnginx-mod-http-headers-more-filter.
import { writeFileSync } from 'node:fs';
import { Agent } from 'node:http';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { expect, it, onTestFinished } from 'vitest';
import { send } from '../support/client.ts';
import { configMap, path, site, startSites } from '../translate/nginx/support.ts';
import { startProgram } from './support/program.ts';
import { HTTP_SNIPPET, hosts, requests } from './support/snippets.ts';

const SEED = Number(process.env.SEED ?? 1);
const [HOSTS, REQUESTS] = [80, 20];

/** Each host has two Ingresses: one for `/`, and one for `/admin` that only 127.0.0.2 may reach. */
function ingressesOf({ server, root, admin }, id) {
  const host = `h${id}.test`;
  const guarded = { 'configuration-snippet': admin, 'whitelist-source-range': '127.0.0.2' };
  return [
    site(`root${id}`, { 'server-snippet': server, 'configuration-snippet': root }, { host }),
    site(`admin${id}`, guarded, { host, paths: [path('Prefix', '/admin', 'b')] }),
  ];
}

/** The same, with each snippet where ingress-nginx puts it. */
function serverOf({ server, root, admin }, id, port, { a, b }) {
  const proxy = (snippet, backend) =>
    `proxy_set_header Host $http_host;\n${snippet}\nproxy_pass http://127.0.0.1:${backend.port};`;
  const guarded = `{ allow 127.0.0.2; deny all; ${proxy(admin, b)} }`;
  return `server { listen 127.0.0.1:${port}; server_name h${id}.test; set $own "";\n${server}
    location /admin/ ${guarded} location = /admin ${guarded} location / { ${proxy(root, a)} } }`;
}

function startNginx(cases, backends) {
  return startProgram('nginx', ({ port, folder }) => {
    const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
      (kind) => `${kind}_temp_path ${folder};`,
    );
    const config = `
      load_module /usr/lib/nginx/modules/ngx_http_headers_more_filter_module.so;
      daemon off; master_process off; pid ${folder}/pid; error_log stderr crit; events {}
      http {
        access_log off; port_in_redirect off; default_type text/html; root ${folder}/none; ${temporary.join(' ')}
        ${HTTP_SNIPPET}
        ${cases.map((one, id) => serverOf(one, id, port, backends)).join('\n')}
      }`;
    writeFileSync(join(folder, 'nginx.conf'), config);
    return ['-e', 'stderr', '-c', join(folder, 'nginx.conf')];
  });
}

/** All but each server's own pages for errors and redirects. */
async function outcome(port, sent) {
  const answer = await send(port, sent).catch(() => undefined);
  if (!answer) return 'hung up';
  const { status, headers, body } = answer;
  // A cycle of rewrites ends in a block of nginx's choosing.
  if (status === 500) return status;
  const compared = Object.entries(headers).filter(([name]) => /^(x-|location$|cache-control$|etag$)/.test(name));
  return { status, headers: Object.fromEntries(compared), body: status === 200 || status === 418 ? body : undefined };
}

it('answers as nginx does, for generated snippets and requests', async () => {
  const cases = fc.sample(hosts, { seed: SEED, numRuns: HOSTS });
  const shared = configMap('nginx', { 'http-snippet': HTTP_SNIPPET });
  const nginxConfigMap = { namespace: 'default', name: 'nginx' };
  const gateway = await startSites([shared, ...cases.flatMap(ingressesOf)], { nginxConfigMap });
  expect(gateway.said().filter((problem) => !problem.startsWith('warning'))).toEqual([]);
  for (const name of ['a', 'b']) {
    gateway.answers[name] = ({ url, headers }) => ({
      headers: { 'content-type': 'text/html', 'x-one': 'backend', 'x-hidden': 'secret', etag: '"1"' },
      body: `${name} ${url} ${headers['x-one']} ${headers['x-two']} <Head>hehead</head>`,
    });
  }
  const nginx = await startNginx(cases, gateway);
  onTestFinished(nginx.stop);
  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());

  const [statuses, differences] = [new Set(), []];
  for (const [id, snippets] of cases.entries()) {
    for (const request of fc.sample(requests, { seed: SEED + id, numRuns: REQUESTS })) {
      const sent = { ...request, host: `h${id}.test`, agent };
      const [ours, theirs] = await Promise.all([outcome(gateway.port, sent), outcome(nginx.port, sent)]);
      statuses.add(theirs.status ?? theirs);
      if (isDeepStrictEqual(ours, theirs)) continue;
      differences.push({ snippets, request, ours, theirs });
      break;
    }
  }
  expect(differences, JSON.stringify(differences.slice(0, 3))).toHaveLength(0);
  expect([...statuses]).toEqual(expect.arrayContaining([200, 301, 302, 403, 404, 418, 'hung up']));
});
