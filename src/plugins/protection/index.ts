import type { Plugin } from '../../sdk/index.ts';
import { chaitinWaf } from './chaitin-waf/index.ts';
import { clientControl } from './client-control.ts';
import { cors } from './cors.ts';
import { corsHeaders } from './cors-headers.ts';
import { csrf } from './csrf.ts';
import { forwardedHeaders } from './forwarded-headers.ts';
import { headerBlocklist } from './header-blocklist.ts';
import { hsts } from './hsts.ts';
import { ipRestriction } from './ip-restriction.ts';
import { oasValidator } from './oas-validator/index.ts';
import { realIp } from './real-ip.ts';
import { refererRestriction } from './referer-restriction.ts';
import { requestValidation } from './request-validation/index.ts';
import { uaRestriction } from './ua-restriction.ts';
import { uriBlocker } from './uri-blocker.ts';

export const protectionPlugins: readonly Plugin[] = [
  clientControl,
  cors,
  csrf,
  ipRestriction,
  realIp,
  refererRestriction,
  requestValidation,
  uaRestriction,
  uriBlocker,
  corsHeaders,
  hsts,
  forwardedHeaders,
  headerBlocklist,
  oasValidator,
  chaitinWaf,
];
