// What a plugin may learn about the gateway that it runs in.

/** Counts since this thread started. */
export interface ThreadTraffic {
  readonly openConnections: number;
  /** The connections that were accepted. */
  readonly handledConnections: number;
  readonly refusedConnections: number;
  readonly requestsInFlight: number;
  readonly finishedRequests: number;
}

export interface GatewayView {
  /** Portico's version. */
  readonly version: string;
  /** Whether the object is in the table now. A consumer's id is its username. */
  has(kind: 'routes' | 'stream_routes' | 'consumers', id: string): boolean;
  traffic(): ThreadTraffic;
  /** The metrics of the whole process, in Prometheus's text format. */
  scrape(): Promise<string>;
  /**
   * Hears the JSON lines of the whole process's log, until the returned function is called. Of the threads that
   * listen, one gets each line. A listener that logs must skip its own lines, which carry its name in `plugin`.
   */
  hearLog(listener: (line: string) => void): () => void;
}

/** Which of the serving threads this is, from 0, and how many there are. Set once, before any plugin starts. */
export const servingThread = { index: 0, count: 1 };

/** Flags that variables and built-in plugins read. */
export interface ProcessSettings {
  instanceId: string | undefined;
  /** The `graphql_` variables and plugins read no body that is longer. */
  graphqlBytes: number | undefined;
}

export const DEFAULT_PROCESS_SETTINGS: ProcessSettings = {
  instanceId: undefined,
  graphqlBytes: undefined,
};

/** Set once, before any plugin starts. */
export const processSettings: ProcessSettings = { ...DEFAULT_PROCESS_SETTINGS };
