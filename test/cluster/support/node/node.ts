// All that a cluster has besides its API server: Deployments get pods that run, and Services get addresses that work.
// There is no cluster DNS, IPv6, NodePort or NetworkPolicy, and the balancer hides the client's address.
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { adminApi } from '../api.ts';
import type { Cluster } from '../cluster.ts';
import { createBalancer } from './balancer.ts';
import { CONTROLLERS } from './controllers.ts';
import { setUpNetwork } from './network.ts';
import { type PodRunnerOptions, startPodRunner } from './pods.ts';
import { watchState } from './state.ts';

const TURN_MS = 50;

export type Node = Awaited<ReturnType<typeof startNode>>;

/** The cluster's `host` must be `NODE_ADDRESS`. */
export async function startNode(cluster: Cluster, options: PodRunnerOptions) {
  const [api, stopper, balancer] = [adminApi(cluster), new AbortController(), createBalancer()];
  const tearDownNetwork = setUpNetwork();
  const runner = await startPodRunner(cluster, api, options);
  let isDue = true;
  const state = watchState(api, stopper.signal, () => {
    isDue = true;
  });

  /** Every step runs after each change. One that fails, or resolves to true, gets another turn. */
  async function reconcile() {
    for (; !stopper.signal.aborted; await sleep(TURN_MS)) {
      if (!isDue) continue;
      isDue = false;
      for (const step of [...CONTROLLERS, runner.step, balancer.step]) {
        const needsAnother = await step(api, state).catch(({ message }) => {
          appendFileSync(join(options.logs, 'node.log'), `${step.name}: ${message}\n`);
          return true;
        });
        if (needsAnother) isDue = true;
      }
    }
  }

  const reconciling = reconcile();
  return {
    pods: runner.running,
    async stop() {
      stopper.abort();
      await reconciling;
      await runner.stop();
      balancer.stop();
      tearDownNetwork();
    },
  };
}
