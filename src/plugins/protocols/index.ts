import type { Plugin } from '../../sdk/index.ts';
import { dubboProxy } from './dubbo/dubbo-proxy.ts';
import { httpDubbo } from './dubbo/http-dubbo.ts';
import { kafkaProxy } from './kafka/index.ts';
import { mqttProxy } from './mqtt/index.ts';

export const protocolPlugins: readonly Plugin[] = [mqttProxy, kafkaProxy, dubboProxy, httpDubbo];
