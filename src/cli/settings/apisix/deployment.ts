// `deployment` of an APISIX `config.yaml`: where objects come from, and the Admin API.
import { type Conversion, TEXT, TEXTS } from './conversion.ts';
import type { Installation } from './installation.ts';
import { takeAddress } from './listeners.ts';

const ADMIN = 'deployment.admin';
const ROLES = ['traditional', 'control_plane', 'data_plane'] as const;
const keysSchema = {
  type: 'array',
  items: {
    type: 'object',
    properties: { key: { type: ['string', 'null'] }, role: { enum: ['admin', 'viewer'] } },
    required: ['role'],
  },
} as const;

function convertKeys(file: Conversion): void {
  const key = `${ADMIN}.admin_key`;
  const entries = file.take(key, keysSchema) ?? [];
  const keysOf = (wanted: string): string[] => entries.flatMap((one) => (one.role === wanted && one.key) || []);
  file.set('admin-key', keysOf('admin'), key);
  file.set('admin-viewer-key', keysOf('viewer'), key);
  if (keysOf('admin').length === 0) {
    const cause = 'has no admin key, and none is generated; write one, or give --admin-key-file';
    file.unhonoured.push({ field: key, cause });
  }
  file.skip(`${ADMIN}.admin_key_required`, 'the Admin API always needs a key', true);
}

function convertAdminTls(file: Conversion, installation: Installation): void {
  const isOn = file.isOn(`${ADMIN}.https_admin`);
  for (const [name, flag] of Object.entries({
    admin_ssl_cert: 'admin-tls-cert',
    admin_ssl_cert_key: 'admin-tls-key',
    admin_ssl_ca_cert: 'admin-client-ca',
  })) {
    const key = `${ADMIN}.admin_api_mtls.${name}`;
    if (!isOn) {
      file.skip(key, 'has no effect, as in APISIX, unless https_admin is true');
      continue;
    }
    const path = file.take(key, TEXT);
    if (path) file.set(flag, installation.besideConfig(path), key);
    else if (flag !== 'admin-client-ca') file.fail(key, 'is required with https_admin');
  }
}

function convertAdmin(file: Conversion, installation: Installation): void {
  convertKeys(file);
  convertAdminTls(file, installation);
  file.set('admin', takeAddress(file, `${ADMIN}.admin_listen`, '0.0.0.0', 9180), `${ADMIN}.admin_listen`);
  const key = `${ADMIN}.allow_admin`;
  const allowed = file.take(key, TEXTS) ?? (file.peek(key) === null ? [] : ['127.0.0.0/24']);
  file.set('admin-allow', allowed.includes('all') ? [] : allowed, key);
  file.set('admin-cors', file.isOn(`${ADMIN}.enable_admin_cors`) ?? true, `${ADMIN}.enable_admin_cors`);
  const version = file.take(`${ADMIN}.admin_api_version`, TEXT) ?? 'v3';
  file.set('admin-api-version', version === 'v3' ? 'v3' : 'v2', `${ADMIN}.admin_api_version`);
  file.skip(`${ADMIN}.enable_admin_ui`, 'the dashboard is on the control port, and apisix.enable_control turns it off');
}

export function convertDeployment(file: Conversion, installation: Installation): void {
  const role = file.take('deployment.role', { enum: ROLES }) ?? 'traditional';
  const providers = ROLES.map((one) =>
    file.take(`deployment.role_${one}.config_provider`, { enum: ['etcd', 'yaml', 'json'] }),
  );
  const provider = providers[ROLES.indexOf(role)] ?? 'etcd';
  // With the traditional role, `yaml` means that `/configs` supplies the objects.
  if (role === 'data_plane' && provider !== 'etcd')
    file.set('manifests', [installation.confFile('apisix', provider)], 'deployment.role_data_plane');
  else file.set('standalone', provider !== 'etcd' || !installation.isInCluster, 'deployment.role');
  file.skip('deployment.etcd', "etcd is not read: objects are in --state-dir, or in a cluster's Secrets");

  if (file.isOn('apisix.enable_admin') !== false && role !== 'data_plane') convertAdmin(file, installation);
  else {
    file.set('admin', 'off', 'apisix.enable_admin');
    file.skip(ADMIN, 'has no effect, as in APISIX: the role or apisix.enable_admin turns the Admin API off');
  }
  // APISIX 2 had these here, and its guards must not pass for unknown keys.
  for (const name of ['allow_admin', 'admin_key', 'https_admin', 'admin_api_mtls', 'admin_listen', 'port_admin']) {
    if (file.take(`apisix.${name}`, {})) file.skipGuard(`apisix.${name}`, `APISIX 3 has this under ${ADMIN}`);
  }

  const keyring = file.take('apisix.data_encryption.keyring', { anyOf: [TEXT, TEXTS] });
  const older = file.take('apisix.ssl.key_encrypt_salt', { anyOf: [TEXT, TEXTS] });
  file.set('admin-keyring', keyring ?? older, 'apisix.data_encryption.keyring');
  for (const name of ['enable_encrypt_fields', 'enable'])
    file.skip(`apisix.data_encryption.${name}`, 'with a keyring, secret fields are always encrypted', true);
}
