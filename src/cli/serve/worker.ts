// The entry of a serving thread.
import { parentPort, workerData } from 'node:worker_threads';
import type { ThreadData } from '../../engine/threads/protocol.ts';
import { runServingThread } from '../../engine/threads/serving.ts';
import { type CatalogSettings, createCatalog } from '../catalog.ts';

const data: ThreadData<CatalogSettings> = workerData;
if (parentPort) runServingThread(parentPort, data, createCatalog(data.setup));
