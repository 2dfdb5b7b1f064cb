// What the operator chooses for every request.
import type { PathRules } from './request-target.ts';

/** Where the client's address is read, as by nginx's realip module. */
export interface RealIpSettings {
  /** `off` for none. */
  header: string;
  /** The peers that may send it. If empty, the trusted proxies. */
  from: readonly string[];
  /** Entries that are such peers themselves are skipped. */
  isRecursive: boolean;
}

export interface ProxyOptions extends PathRules {
  /** The replies that get `X-APISIX-Upstream-Status`. */
  upstreamStatusHeader: 'errors' | 'all' | 'off';
  /** Replies get `Apisix-Plugins`. */
  listsPlugins: boolean;
}

export const DEFAULT_PROXY_OPTIONS: ProxyOptions = {
  upstreamStatusHeader: 'errors',
  listsPlugins: false,
  dropsPathParameters: false,
  dropsTrailingSlash: false,
};

export const DEFAULT_REAL_IP: RealIpSettings = { header: 'X-Forwarded-For', from: [], isRecursive: true };
