import { startBackend } from '../../support/backend.ts';
import { send } from '../../support/client.ts';
import { startGateway } from '../../support/gateway.ts';
import { createdIn, ingress, ingressBackend, service, slice } from '../../support/objects.ts';

export const path = (pathType, value, to = 'a') => ({ path: value, pathType, backend: ingressBackend(to) });
export const loose = (value, to) => path('ImplementationSpecific', value, to);

/** An Ingress of the nginx class, for `NAME.test` unless `host` says otherwise. */
export function site(
  id,
  annotations = {},
  { host = `${id}.test`, paths = [path('Prefix', '/')], year = 2020, ...spec } = {},
) {
  const prefixed = Object.entries(annotations).map(([name, value]) => [`nginx.ingress.kubernetes.io/${name}`, value]);
  const meta = { annotations: Object.fromEntries(prefixed), ...createdIn(year) };
  return ingress(id, { ingressClassName: 'nginx', rules: [{ host, http: { paths } }], ...spec }, meta);
}

export const configMap = (name, data) => ({
  apiVersion: 'v1',
  kind: 'ConfigMap',
  metadata: { name, namespace: 'default' },
  data,
});

export const pods = (id, ...backends) => [
  service(id),
  ...backends.map(({ port }, at) => slice(id, ['127.0.0.1'], { suffix: String(at), ports: [{ name: 'http', port }] })),
];

/** Services a, b and c, whose backends answer with their names unless `answers` says more. */
export async function startSites(documents, controller = {}, settings = {}) {
  const answers = {};
  const start = (name) => startBackend((seen) => ({ body: name, ...(answers[name]?.(seen) ?? {}) }));
  const backends = { a: await start('a'), b: await start('b'), c: await start('c') };
  const all = (given) => [
    ...Object.entries(backends).flatMap(([name, one]) => pods(name, one)),
    ...(typeof given === 'function' ? given(backends) : given).flat(),
  ];
  const gateway = await startGateway(all(documents), {
    ...settings,
    controller: { nginxClasses: ['nginx'], ...controller },
  });
  const get = (url, sent = {}) => {
    const [, host, target] = /^([^/]*)(.*)$/.exec(url);
    return send(sent.tls ? gateway.httpsPort : gateway.port, { host, path: target || '/', ...sent });
  };
  /** The backend's name, or the status if it is not 200. */
  const who = async (url, sent) => {
    const { status, bytes } = await get(url, sent);
    return status === 200 ? String(bytes) : status;
  };
  const whoAll = async (...urls) => {
    const found = [];
    for (const url of urls) found.push(await who(url));
    return found;
  };
  const said = () =>
    gateway.problems().map(({ severity, field, cause }) => `${severity} ${field.replace(/.*\.io\//, '')}: ${cause}`);
  return { ...gateway, ...backends, answers, get, who, whoAll, said, apply: (next) => gateway.apply(all(next)) };
}
