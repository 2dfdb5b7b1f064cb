// The entry of a serving thread.
import { parentPort, workerData } from 'node:worker_threads';
import type { ThreadData } from '../../engine/threads/protocol.ts';
import { runServingThread } from '../../engine/threads/serving.ts';
import { createCatalog } from '../catalog.ts';
import type { WorkerSetup } from './traffic.ts';

const data: ThreadData<WorkerSetup> = workerData;
if (parentPort) runServingThread(parentPort, data, createCatalog(data.setup));
