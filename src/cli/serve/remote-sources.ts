// From settings to the clients of secret managers and registries, whose code loads when an object first names one.
import type { Logger } from '../../base/logger.ts';
import type { ServiceRequest } from '../../model/discovery.ts';
import type { OpenFetch } from '../../model/remote.ts';
import type { SecretRequest } from '../../model/secret-manager.ts';
import type { UpstreamNode } from '../../model/upstream.ts';
import type { Settings } from '../settings/load.ts';

interface RemoteSources {
  openSecret: OpenFetch<SecretRequest, string>;
  openService: OpenFetch<ServiceRequest, UpstreamNode[]>;
}

export function remoteSources({ discovery, secretRefresh }: Settings, log: Logger): RemoteSources {
  return {
    openSecret: async (request) => (await import('../../sources/secrets/index.ts')).openSecret(request, secretRefresh),
    openService: async (request) =>
      (await import('../../sources/discovery/index.ts')).openService(request, discovery, log),
  };
}
