// AssemblyScript. A host call that the SDK leaves out. The file's name is the module that it is imported from.
export declare function proxy_set_buffer_bytes(buffer: u32, start: usize, size: usize, at: usize, length: usize): u32;
