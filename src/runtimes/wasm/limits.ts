// Every bound on a module. docs/bounds.md states those that users meet.
const KIB = 1024;
const MIB = 1024 * KIB;

export const LIMITS = {
  fileBytes: 64 * MIB,
  memoryBytes: 128 * MIB,
  tables: 8,
  tableEntries: 256 * KIB,
  callbackMs: 200,
  /** For each of the callbacks that start an instance or configure a plugin context. */
  startMs: 2000,
  /** For a paused request, and for a context that is closing. */
  waitMs: 90_000,
  drainingInstances: 4,
  overrunsPerInstance: 3,
  bodyBytes: 8 * MIB,
  headerBytes: 128 * KIB,
  propertyBytes: 64 * KIB,
  properties: 256,
  nameBytes: KIB,
  logBytes: 8 * KIB,
  pendingCalls: 1024,
  callMs: 60_000,
  shortestTickMs: 10,
  sharedBytes: 8 * MIB,
  sharedValueBytes: MIB,
  metrics: 1024,
  randomBytes: 64 * KIB,
} as const;
