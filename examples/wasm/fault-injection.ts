// AssemblyScript. Answers `percentage` of the requests with `status` and `body`, spread evenly.
export * from '@solo-io/proxy-runtime/proxy';

import {
  Context,
  FilterHeadersStatusValues,
  GrpcStatusValues,
  registerRootContext,
  send_local_response,
} from '@solo-io/proxy-runtime';
import { bytes, ConfiguredRoot } from './common';

class FaultRoot extends ConfiguredRoot {
  status: i32 = 0;
  percentage: i32 = 0;
  credit: i32 = 0;

  onConfigure(size: u32): bool {
    this.readSettings(size);
    this.status = I32.parseInt(this.setting('status'));
    this.percentage = I32.parseInt(this.setting('percentage', '100'));
    return this.status >= 200 && this.status <= 599 && this.percentage >= 0 && this.percentage <= 100;
  }

  createContext(id: u32): Context {
    return new Fault(id, this);
  }
}

class Fault extends Context {
  onRequestHeaders(_count: u32, _isEnd: bool): FilterHeadersStatusValues {
    const root = this.root_context as FaultRoot;
    root.credit += root.percentage;
    if (root.credit < 100) return FilterHeadersStatusValues.Continue;
    root.credit -= 100;
    send_local_response(root.status, 'injected', bytes(root.setting('body')), [], GrpcStatusValues.Unavailable);
    return FilterHeadersStatusValues.StopIteration;
  }
}

registerRootContext((id: u32) => new FaultRoot(id), 'wasm-fault-injection');
