import type { Plugin } from '../../sdk/index.ts';
import { ai } from './ai.ts';
import { batchRequests } from './batch-requests/index.ts';
import { examplePlugin } from './example-plugin.ts';
import { nodeStatus } from './node-status.ts';
import { ocspStapling } from './ocsp-stapling.ts';
import { publicApi } from './public-api.ts';
import { serverInfo } from './server-info.ts';

export const operationsPlugins: readonly Plugin[] = [
  ai,
  batchRequests,
  examplePlugin,
  nodeStatus,
  publicApi,
  serverInfo,
  ocspStapling,
];
