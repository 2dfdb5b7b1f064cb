import { messageOf } from '../../base/json.ts';
import type { Bridge, BridgeCall, BridgeReply } from '../../sdk/bridge.ts';
import type { ReplyHandler, UpstreamRequest } from '../io/transport.ts';
import type { UploadWatcher } from './upload.ts';

/** Makes an attempt through a plugin's bridge, and tells the handler what a transport would. */
export function sendOverBridge(
  bridge: Bridge,
  request: Pick<BridgeCall, 'ctx' | 'node' | 'headers' | 'upgrade'>,
  handler: ReplyHandler & Pick<UploadWatcher, 'onUpload'>,
): UpstreamRequest {
  const aborting = new AbortController();
  const { signal } = aborting;
  let isSettled = false;
  const enter = (state: 'backend-reading' | 'backend-replying'): void => {
    if (!signal.aborted && !isSettled) handler.onUpload(state);
  };
  const onConnected = (): void => {
    if (!signal.aborted) handler.onConnect();
    enter('backend-reading');
  };
  const relay = (reply: BridgeReply): void => {
    isSettled = true;
    if ('socket' in reply) {
      if (signal.aborted) reply.socket.destroy();
      else handler.onUpgrade(reply.headers, reply.socket);
      return;
    }
    reply.headers.set('Content-Length', reply.body.length);
    if (!signal.aborted) handler.onHead(reply.status, reply.headers);
    if (!signal.aborted) handler.onEnd(reply.body, undefined);
  };
  bridge
    .send({ ...request, signal, onConnected, onSent: () => enter('backend-replying') })
    .then(relay)
    .catch((error: unknown) => {
      if (!signal.aborted) handler.onFailure({ kind: 'protocol', reused: false, cause: messageOf(error) });
    });
  return { resume: () => {}, abort: () => aborting.abort() };
}
