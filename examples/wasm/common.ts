// AssemblyScript. What the examples need beyond the SDK.
import { RootContext } from '@solo-io/proxy-runtime';
import { BufferTypeValues, get_buffer_bytes } from '@solo-io/proxy-runtime/runtime';

/** Reads a `conf` that has one `name=value` on each line. */
export class ConfiguredRoot extends RootContext {
  settings: Map<string, string> = new Map<string, string>();

  // Call it in place of the SDK's `onConfigure`, which passes a size as an address and so overwrites its own memory.
  readSettings(size: u32): void {
    const lines = String.UTF8.decode(get_buffer_bytes(BufferTypeValues.PluginConfiguration, 0, size)).split('\n');
    for (let index = 0; index < lines.length; index++) {
      const line = lines[index];
      const equals = line.indexOf('=');
      if (equals > 0) this.settings.set(line.substring(0, equals), line.substring(equals + 1));
    }
  }

  setting(name: string, fallback: string = ''): string {
    return this.settings.has(name) ? this.settings.get(name) : fallback;
  }
}

export function bytes(text: string): ArrayBuffer {
  return String.UTF8.encode(text);
}
