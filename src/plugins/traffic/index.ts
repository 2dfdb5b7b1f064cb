import type { Plugin } from '../../sdk/index.ts';
import { apiBreaker } from './api-breaker.ts';
import { faultInjection } from './fault-injection.ts';
import { limitConn } from './limit-conn/index.ts';
import { limitCount } from './limit-count/index.ts';
import { limitReq } from './limit-req.ts';
import { requestId } from './request-id.ts';
import { trafficSplit } from './traffic-split.ts';
import { workflow } from './workflow.ts';

export const trafficPlugins: readonly Plugin[] = [
  apiBreaker,
  faultInjection,
  limitConn,
  limitCount,
  limitReq,
  requestId,
  trafficSplit,
  workflow,
];
