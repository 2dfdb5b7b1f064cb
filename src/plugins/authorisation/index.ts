import type { Plugin } from '../../sdk/index.ts';
import { acl } from './acl.ts';
import { authzCasbin } from './casbin/index.ts';
import { consumerRestriction } from './consumer-restriction.ts';
import { digestAuth } from './digest-auth.ts';
import { externalAuth } from './external-auth.ts';
import { forwardAuth } from './forward-auth.ts';
import { htpasswdAuth } from './htpasswd/index.ts';
import { authzKeycloak } from './keycloak/index.ts';
import { opa } from './opa.ts';

export const authorisationPlugins: readonly Plugin[] = [
  consumerRestriction,
  forwardAuth,
  opa,
  authzCasbin,
  externalAuth,
  htpasswdAuth,
  digestAuth,
  acl,
  authzKeycloak,
];
