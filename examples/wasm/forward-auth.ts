// AssemblyScript. Asks the service at `address` and `path` about each request, and passes on the user that it names.
export * from '@solo-io/proxy-runtime/proxy';

import {
  Context,
  continue_request,
  FilterHeadersStatusValues,
  GrpcStatusValues,
  HeaderPair,
  registerRootContext,
  send_local_response,
  stream_context,
  WasmResultValues,
} from '@solo-io/proxy-runtime';
import { BufferTypeValues, get_buffer_bytes } from '@solo-io/proxy-runtime/runtime';
import { bytes, ConfiguredRoot } from './common';

class AuthRoot extends ConfiguredRoot {
  onConfigure(size: u32): bool {
    this.readSettings(size);
    return this.setting('address').length > 0;
  }

  createContext(id: u32): Context {
    return new Auth(id, this);
  }
}

function pair(name: string, value: string): HeaderPair {
  return new HeaderPair(bytes(name), bytes(value));
}

function refuseForOutage(): void {
  send_local_response(503, 'no verdict', bytes('try again later'), [], GrpcStatusValues.Unavailable);
}

function onVerdict(_origin: Context, headerCount: u32, bodySize: usize, _trailerCount: u32): void {
  const verdict = stream_context.headers.http_callback;
  const status = I32.parseInt(verdict.get(':status'));
  if (headerCount === 0) {
    refuseForOutage();
  } else if (status >= 300) {
    const body = get_buffer_bytes(BufferTypeValues.HttpCallResponseBody, 0, bodySize as u32);
    send_local_response(status, 'denied', body, [], GrpcStatusValues.PermissionDenied);
  } else {
    stream_context.headers.request.replace('x-user', verdict.get('x-user'));
    continue_request();
  }
}

class Auth extends Context {
  onRequestHeaders(_count: u32, _isEnd: bool): FilterHeadersStatusValues {
    const root = this.root_context as AuthRoot;
    const request = stream_context.headers.request;
    const address = root.setting('address');
    const headers: HeaderPair[] = [];
    headers.push(pair(':method', 'GET'));
    headers.push(pair(':authority', address));
    headers.push(pair(':path', root.setting('path', '/')));
    headers.push(pair('authorization', request.get('authorization')));
    headers.push(pair('x-forwarded-uri', request.get(':path')));
    const result = root.httpCall(address, headers, new ArrayBuffer(0), [], 10000, this, onVerdict);
    if (result !== WasmResultValues.Ok) refuseForOutage();
    return FilterHeadersStatusValues.StopIteration;
  }
}

registerRootContext((id: u32) => new AuthRoot(id), 'wasm-forward-auth');
