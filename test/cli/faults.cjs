// Preloaded into every thread of a Portico under test. A line `WORKER FAULT` on standard input makes that worker fail.
const { createInterface } = require('node:readline');
const { BroadcastChannel, isMainThread, workerData } = require('node:worker_threads');

const FAULTS = {
  exit: () => process.exit(7),
  hang: () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0),
  throw: () => setImmediate(() => JSON.parse('{')),
  reject: () => void Promise.reject(new Error('nobody handles this')),
  print: () => console.log('from a plugin'),
};

const channel = new BroadcastChannel('faults');
channel.unref();
if (isMainThread) createInterface(process.stdin).on('line', (line) => channel.postMessage(line.split(' ')));
else channel.onmessage = ({ data: [worker, fault] }) => Number(worker) === workerData?.index && FAULTS[fault]();
