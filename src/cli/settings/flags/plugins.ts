// Custom plugins, and what configurations may read.
// biome-ignore-all format: a table reads best with one shape for every row
// biome-ignore-all lint/nursery/useExplicitReturnType: the table is the source of the type

import type { FlagReader } from '../reader.ts';
import { duration, matching, oneOf, path } from '../values.ts';

const grant = matching(
  '[NAMESPACE=]PATH',
  /^([a-z\d-]+=)?[a-z_]+(\/[^*]*\*?)?$/,
  'must be a path such as vault/1/teams/{namespace}',
);

export function pluginFlags(flag: FlagReader) {
  flag.beginGroup('Plugins');
  return {
    pluginDirs: flag.list('plugin-dir', path, [],
      'Folders of custom plugins, which are hot-reloaded when they change.'),
    luaPath: flag.list('lua-path', matching('TEMPLATE', /\?.*\.lua;*$/, 'must be a path such as /opt/lua/?.lua'), [],
      "The search path of Lua's `require`, like APISIX's `extra_lua_path`. Plugins under `apisix/plugins` there are loaded."),
    luaModuleHook: flag.optional('lua-module-hook', matching('MODULE', /^[\w./-]+$/, 'must be the name of a module'),
      'A Lua module that each worker runs before it loads any Lua plugin.'),
    runnerFlags: {
      command: flag.optional('plugin-runner', matching('COMMAND', /\S/, 'must not be empty'),
        'The command of an external [plugin runner](plugin-directory.md#plugin-runners) (Go, Java or Python) to start and keep running. It is split at spaces, with no shell.'),
      socket: flag.optional('plugin-runner-socket', path,
        "The plugin runner's Unix socket. Give it without `--plugin-runner` for a runner that is already running, such as a sidecar."),
    },
    instanceId: flag.optional('instance-id', matching('ID', /^[!-~]{1,256}$/, 'must be 1 to 256 printable characters'),
      'The instance id that `server-info` and `node-status` report. If unset: a new one at each start.'),
  };
}

export function secretFlags(flag: FlagReader) {
  flag.beginGroup('Secrets and multi-tenancy');
  return {
    pluginEnv: flag.list('plugin-env', matching('NAME', /^\w+$/, 'must be the name of a variable'), [],
      'Environment variables that plugin configurations may read, as `$env://NAME` or `$env://NAME/MEMBER`.'),
    secretEnv: flag.list('secret-env', matching('NAME', /^\w+$/, 'must be the name of a variable'), [],
      'Environment variables that secret managers and certificates may read with `$env://`, but plugins may not.'),
    secretRefresh: flag.one('secret-refresh', duration('100ms', '24h'), '60s',
      'How often `$secret://` values are refreshed from Vault, AWS or GCP.'),
    tenancy: flag.one('tenancy', oneOf('open', 'strict'), 'open',
      "Multi-tenancy. `strict` isolates namespaces, so that none can use or disturb another's hosts and objects."),
    tenantSecrets: flag.list('tenant-secrets', grant, [],
      'With `--tenancy strict`, the `$secret://` paths that a namespace may use, such as `vault/1/teams/{namespace}`.'),
    tenantDiscovery: flag.list('tenant-discovery', grant, [],
      'With `--tenancy strict`, the service discovery names that a namespace may use, such as `consul/{namespace}_*`.'),
  };
}
