/** For an object whose deletion takes users' objects with it. Helm, Argo CD and Flux then leave it in the cluster. */
export const NEVER_DELETED = {
  'helm.sh/resource-policy': 'keep',
  'argocd.argoproj.io/sync-options': 'Prune=false,Delete=false',
  'kustomize.toolkit.fluxcd.io/prune': 'disabled',
};
