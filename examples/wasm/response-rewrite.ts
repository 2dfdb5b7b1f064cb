// AssemblyScript. Replaces `find` with `replace` in the body of each reply, and marks the reply with a header.
export * from '@solo-io/proxy-runtime/proxy';

import {
  Context,
  FilterDataStatusValues,
  FilterHeadersStatusValues,
  registerRootContext,
  stream_context,
} from '@solo-io/proxy-runtime';
import { BufferTypeValues, get_buffer_bytes, set_property } from '@solo-io/proxy-runtime/runtime';
import { bytes, ConfiguredRoot } from './common';
import { proxy_set_buffer_bytes } from './env';

class RewriteRoot extends ConfiguredRoot {
  onConfigure(size: u32): bool {
    this.readSettings(size);
    return this.setting('find').length > 0;
  }

  createContext(id: u32): Context {
    return new Rewrite(id, this);
  }
}

class Rewrite extends Context {
  onResponseHeaders(_count: u32, _isEnd: bool): FilterHeadersStatusValues {
    const response = stream_context.headers.response;
    if (response.get('content-type').startsWith('text/') && response.get('content-encoding').length === 0) {
      response.replace('x-rewritten', 'true');
      set_property('wasm_process_resp_body', bytes('true'));
    }
    return FilterHeadersStatusValues.Continue;
  }

  onResponseBody(size: usize, isEnd: bool): FilterDataStatusValues {
    if (!isEnd) return FilterDataStatusValues.StopIterationAndBuffer;
    const root = this.root_context as RewriteRoot;
    const text = String.UTF8.decode(get_buffer_bytes(BufferTypeValues.HttpResponseBody, 0, size as u32));
    // This compiler's `replaceAll` overruns its buffer when the text grows.
    const body = bytes(text.split(root.setting('find')).join(root.setting('replace')));
    proxy_set_buffer_bytes(BufferTypeValues.HttpResponseBody, 0, size, changetype<usize>(body), body.byteLength);
    return FilterDataStatusValues.Continue;
  }
}

registerRootContext((id: u32) => new RewriteRoot(id), 'wasm-response-rewrite');
