import type { Plugin } from '../../sdk/index.ts';
import { authzCasbin } from './casbin/index.ts';
import { consumerRestriction } from './consumer-restriction.ts';
import { forwardAuth } from './forward-auth.ts';
import { opa } from './opa.ts';

export const authorisationPlugins: readonly Plugin[] = [consumerRestriction, forwardAuth, opa, authzCasbin];
