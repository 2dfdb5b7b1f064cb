import type { SecretReference } from '../../model/kubernetes/common.ts';
import type { Settings } from './load.ts';

/** The default certificate's Secret, if `--namespace` leaves it out. It is read all the same. */
export function unwatchedSecret({ defaultSslCertificate: secret, namespaces }: Settings): SecretReference | undefined {
  return secret && namespaces.length > 0 && !namespaces.includes(secret.namespace) ? secret : undefined;
}
