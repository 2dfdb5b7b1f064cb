import type { Plugin } from '../sdk/index.ts';
import { aiPlugins } from './ai/index.ts';
import { authorisationPlugins } from './authorisation/index.ts';
import { functionPlugins } from './functions/index.ts';
import { grpcPlugins } from './grpc/index.ts';
import { identityPlugins } from './identity/index.ts';
import { loggingPlugins } from './logging/index.ts';
import { nginxPlugins } from './nginx/index.ts';
import { operationsPlugins } from './operations/index.ts';
import { protectionPlugins } from './protection/index.ts';
import { protocolPlugins } from './protocols/index.ts';
import { runnerPlugins } from './runners/index.ts';
import { telemetryPlugins } from './telemetry/index.ts';
import { trafficPlugins } from './traffic/index.ts';
import { transformationPlugins } from './transformation/index.ts';

export { internalPlugins } from './gateway/index.ts';

export const builtInPlugins: readonly Plugin[] = [
  ...identityPlugins,
  ...authorisationPlugins,
  ...trafficPlugins,
  ...aiPlugins,
  ...grpcPlugins,
  ...protocolPlugins,
  ...functionPlugins,
  ...runnerPlugins,
  ...protectionPlugins,
  ...transformationPlugins,
  ...nginxPlugins,
  ...telemetryPlugins,
  ...loggingPlugins,
  ...operationsPlugins,
];
