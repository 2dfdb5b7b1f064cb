// Where APISIX would look for the files that its `config.yaml` implies.
import { basename, dirname, join, resolve } from 'node:path';
import type { Inputs } from '../reader.ts';

export class Installation {
  readonly isInCluster: boolean;
  /** APISIX's prefix: the folder that holds `conf`. */
  readonly home: string;
  readonly #conf: string;
  readonly #profile: string | undefined;

  constructor(configPath: string, variables: Inputs['variables']) {
    this.isInCluster = Boolean(variables.KUBERNETES_SERVICE_HOST);
    this.#conf = dirname(resolve(configPath));
    this.home = basename(this.#conf) === 'conf' ? dirname(this.#conf) : this.#conf;
    this.#profile = variables.APISIX_PROFILE;
  }

  confFile(name: string, extension: string): string {
    return join(this.#conf, `${name}${this.#profile ? `-${this.#profile}` : ''}.${extension}`);
  }

  /** nginx looks for certificates beside its configuration, and for all else under its prefix. */
  besideConfig(path: string): string {
    return resolve(this.#conf, path);
  }

  underHome(path: string): string {
    return resolve(this.home, path);
  }
}
