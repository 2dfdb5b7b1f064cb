// Node's typings leave WebAssembly out, so the part in use is declared here.

interface Linked {
  readonly module?: string;
  readonly name: string;
  readonly kind: string;
}

export interface Memory {
  readonly buffer: ArrayBuffer;
}

declare const WebAssembly: {
  compile(bytes: Uint8Array): Promise<object>;
  Module: { imports(module: object): Linked[]; exports(module: object): Linked[] };
  Instance: new (module: object, imports: object) => { exports: Record<string, unknown> };
  Memory: new () => Memory;
  Table: new () => { set(index: number, value: unknown): void };
};

export const wasm = WebAssembly;
