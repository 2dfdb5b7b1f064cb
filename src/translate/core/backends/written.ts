// An upstream as APISIX writes it: a standalone item, or one in a route or a plugin.

import { isIPv6 } from 'node:net';
import { joinField } from '../../../base/problem.ts';
import { registryNamed } from '../../../model/discovery.ts';
import { hostSchema, portSchema } from '../../../model/fields.ts';
import { listNodes, splitNodeAddress, type Upstream } from '../../../model/upstream.ts';
import { doubtsAboutAuthorities, readAuthorities } from '../certificates/authorities.ts';
import { doubtsAbout, readKeyPair } from '../certificates/key-pairs.ts';
import { refers } from '../item-references.ts';
import { noteSecrets } from '../secret-paths.ts';
import { PemFields } from '../secrets/pem.ts';
import type { Translation } from '../translation.ts';
import { ifValid } from '../values.ts';
import { checkServiceName, readDeploymentInfo } from './discovery.ts';
import { checkRegistryUse } from './registries.ts';

type Tls = NonNullable<Upstream['tls']>;

/** Nothing if its references give no usable pair. */
function withClientPair(job: Translation, tls: Tls, field: string): Tls | undefined {
  if (!tls.client_cert || !tls.client_key) return tls;
  const pem = new PemFields(job, field);
  const [client_cert, client_key] = [pem.read(tls.client_cert, 'client_cert'), pem.read(tls.client_key, 'client_key')];
  if (client_cert === undefined || client_key === undefined) return undefined;
  const pair = readKeyPair(client_cert, client_key);
  if ('cause' in pair) {
    pem.refuse({ field: `client_${pair.part}`, cause: pair.cause }, ['client_cert', 'client_key']);
    return undefined;
  }
  for (const doubt of doubtsAbout(job.lookup, pair, 'client')) job.warn(`${field}.client_cert`, doubt);
  const resolved = { ...tls, client_cert, client_key };
  noteSecrets(resolved, pem.secretPaths);
  return resolved;
}

function checkTls(job: Translation, written: Tls, field: string): Tls | undefined {
  const { client_cert, client_cert_id, ca } = written;
  const tls = withClientPair(job, written, field);
  if (ca) {
    const trusted = readAuthorities(ca);
    if ('cause' in trusted) job.error(`${field}.ca`, trusted.cause);
    else for (const doubt of doubtsAboutAuthorities(job.lookup, trusted)) job.warn(`${field}.ca`, doubt);
  }
  if (ca && !written.verify) job.warn(`${field}.ca`, 'has no effect unless verify is true');
  if (client_cert_id === undefined) return tls;
  if (client_cert) job.error(field, 'takes client_cert_id or client_cert, not both');
  refers(job, 'ssls', String(client_cert_id), `${field}.client_cert_id`);
  return tls && { ...tls, client_cert_id: String(client_cert_id) };
}

/** Without the certificate that it must show, an upstream has no nodes. */
function withTls(upstream: Upstream, tls: Tls | undefined): Upstream {
  if (tls) return { ...upstream, tls };
  const { tls: _written, discovery_type, discovery_args, k8s_deployment_info, service_name, ...settings } = upstream;
  return { ...settings, nodes: [] };
}

/** Finds what the schema cannot in a valid upstream, and returns it with its ids as strings. */
export function checkUpstream(job: Translation, written: Upstream, field: string): Upstream {
  const at = (name: string): string => joinField(field, name);
  const upstream = readDeploymentInfo(job, written, at('k8s_deployment_info'));
  const serviceField = at(written.service_name === undefined ? 'k8s_deployment_info' : 'service_name');
  const { nodes, tls, discovery_type, service_name } = upstream;
  if (upstream.type === 'chash' && !upstream.key && upstream.hash_on !== 'consumer') {
    job.error(at('key'), 'missing key: chash needs one, unless hash_on is consumer');
  }
  if (upstream.type === 'none' && upstream.scheme !== 'kafka') job.error(at('type'), 'may be none only with kafka');
  if (upstream.pass_host === 'rewrite' && !upstream.upstream_host) {
    job.error(at('upstream_host'), 'is required with pass_host: rewrite');
  }
  if (nodes && !Array.isArray(nodes)) {
    const addresses = Object.keys(nodes);
    listNodes(nodes).forEach(({ host, port = 80 }, index) => {
      const isHost = ifValid(hostSchema, host) !== undefined && (!host.includes(':') || isIPv6(host));
      if (!isHost || !ifValid(portSchema, port))
        job.error(at(`nodes.${addresses[index]}`), 'must be named host or host:port');
    });
  }
  for (const [index, node] of (Array.isArray(nodes) ? nodes : []).entries()) {
    const { port } = splitNodeAddress(node.host);
    if (port !== undefined && (!ifValid(portSchema, port) || port !== (node.port ?? port)))
      job.warn(at(`nodes[${index}].host`), "ends in a port that is out of range, or is not the node's port");
  }
  if (nodes && (discovery_type || service_name)) job.error(field, 'takes nodes or discovery, not both');
  else if (discovery_type === 'kubernetes') checkServiceName(job, service_name ?? '', serviceField);
  const registry = registryNamed(discovery_type);
  const fields = { type: at('discovery_type'), name: serviceField, args: at('discovery_args') };
  if (registry) checkRegistryUse(job, registry, upstream, fields);
  else if (Object.keys(upstream.discovery_args ?? {}).length > 0) job.warn(fields.args, 'has no effect');
  return tls ? withTls(upstream, checkTls(job, tls, at('tls'))) : upstream;
}
