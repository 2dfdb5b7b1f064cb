import { useEffect, useState } from 'preact/hooks';
import type { Schema } from '../../../base/schema.ts';
import { ask } from './api.ts';
import { messageOf } from './format.ts';
import type { Polled } from './polling.ts';

export interface PluginSchemas {
  type?: string;
  schema: Schema;
  consumer_schema?: Schema;
  metadata_schema?: Schema;
}

/** The reply to `/v1/schema`. */
export interface Schemas {
  /** By a kind's name without its last `s`. */
  main: Record<string, Schema>;
  plugins: Record<string, PluginSchemas>;
  stream_plugins: Record<string, PluginSchemas>;
}

/** Read anew by each page and dialog that needs them, since plugins can be installed at any time. */
export function useSchemas(): Polled<Schemas> {
  const [state, setState] = useState<Polled<Schemas>>({});
  useEffect(() => {
    ask<Schemas>('v1/schema').then(
      (value) => setState({ value }),
      (error) => setState({ failure: messageOf(error) }),
    );
  }, []);
  return state;
}
