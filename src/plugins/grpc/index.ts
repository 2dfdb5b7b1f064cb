import type { Plugin } from '../../sdk/index.ts';
import { grpcTranscode } from './grpc-transcode.ts';
import { grpcWeb } from './grpc-web.ts';

export const grpcPlugins: readonly Plugin[] = [grpcTranscode, grpcWeb];
