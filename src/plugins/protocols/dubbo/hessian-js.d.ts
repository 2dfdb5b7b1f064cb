// The package has no typings.
declare module 'hessian.js' {
  class EncoderV2 {
    constructor(options: { size: number });
    write(value: string | Map<string, string | Buffer>): this;
    get(): Buffer;
  }
  class DecoderV2 {
    constructor(bytes: Buffer);
    /** The method that reads the value which starts with each byte. */
    readonly BYTE_CODES: Record<number, string | undefined>;
    readonly byteBuffer: { position(): number; skip(count: number): void };
    read(): unknown;
    readType(): unknown;
  }
  const hessian: { EncoderV2: typeof EncoderV2; DecoderV2: typeof DecoderV2 };
  export default hessian;
}
