import type { Plugin } from '../../sdk/index.ts';
import { apiBreaker } from './api-breaker.ts';
import { clientLimits } from './client-limits.ts';
import { faultInjection } from './fault-injection.ts';
import { graphqlLimitCount } from './graphql/limit-count.ts';
import { graphqlProxyCache } from './graphql/proxy-cache.ts';
import { limitConn } from './limit-conn/index.ts';
import { limitCount } from './limit-count/index.ts';
import { limitRate } from './limit-rate.ts';
import { limitReq } from './limit-req.ts';
import { proxyBuffering } from './proxy-buffering.ts';
import { proxyCache } from './proxy-cache/index.ts';
import { proxyControl } from './proxy-control.ts';
import { proxyMirror } from './proxy-mirror.ts';
import { requestBuffering } from './request-buffering.ts';
import { requestId } from './request-id/index.ts';
import { sameScheme } from './same-scheme.ts';
import { stickyCookie } from './sticky-cookie.ts';
import { trafficLabel } from './traffic-label.ts';
import { trafficSplit } from './traffic-split/index.ts';
import { workflow } from './workflow.ts';

export const trafficPlugins: readonly Plugin[] = [
  apiBreaker,
  faultInjection,
  limitConn,
  limitCount,
  limitReq,
  proxyCache,
  proxyControl,
  proxyMirror,
  requestId,
  trafficSplit,
  workflow,
  clientLimits,
  stickyCookie,
  sameScheme,
  requestBuffering,
  limitRate,
  proxyBuffering,
  trafficLabel,
  graphqlLimitCount,
  graphqlProxyCache,
];
