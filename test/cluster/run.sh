#!/bin/bash
# Runs the cluster tests in a network namespace of their own. Arguments go to vitest. With --conformance it runs
# Gateway API's suite there instead, and with --exec any command.
set -euo pipefail
cd "$(dirname "$0")/../.."
PATH="$PWD/node_modules/.bin:$PATH:/usr/sbin:/sbin"

need() {
  command -v "$1" >/dev/null || { echo "test:cluster needs $1 ($2)" >&2; exit 1; }
}

build_tools() {
  need go "or set KUBEBUILDER_ASSETS to a folder with etcd, kube-apiserver, kubectl and helm"
  echo "Building etcd, kube-apiserver, kubectl and helm into $1. The first time takes about 15 minutes." >&2
  local version major minor stamp=k8s.io/component-base/version
  version=$(go -C test/cluster/tools list -m -f '{{.Version}}' k8s.io/kubernetes)
  IFS=. read -r major minor _ <<<"${version#v}"
  go -C test/cluster/tools build -o "$1.partial/" \
    -ldflags "-s -w -X $stamp.gitVersion=$version -X $stamp.gitMajor=$major -X $stamp.gitMinor=$minor" tool
  mv "$1.partial/server" "$1.partial/etcd"
  mv "$1.partial" "$1"
}

build_suite() {
  echo "Building the Gateway API conformance suite into $1." >&2
  go -C test/conformance build -ldflags '-s -w' -o "$1.partial/" tool
  go -C test/conformance test -c -vet=off -ldflags '-s -w' -o "$1.partial/gateway-conformance" .
  mv "$1.partial" "$1"
}

need unshare "Linux's util-linux"
need ip iproute2
cache="${XDG_CACHE_HOME:-$HOME/.cache}/portico"
mkdir -p "$cache"

if [ -z "${KUBEBUILDER_ASSETS:-}" ]; then
  KUBEBUILDER_ASSETS="$cache/tools-$(sha256sum test/cluster/tools/go.sum | cut -c1-16)"
  export KUBEBUILDER_ASSETS
  (
    flock 9
    [ -d "$KUBEBUILDER_ASSETS" ] || build_tools "$KUBEBUILDER_ASSETS"
  ) 9>"$cache/lock"
fi

if [ -z "${GATEWAY_API_CRDS:-}" ]; then
  need go "or set GATEWAY_API_CRDS to the folder config/crd of Gateway API"
  go -C test/conformance mod download sigs.k8s.io/gateway-api
  GATEWAY_API_CRDS="$(go -C test/conformance list -m -f '{{.Dir}}' sigs.k8s.io/gateway-api)/config/crd"
  export GATEWAY_API_CRDS
fi

if [ "${1:-}" = --conformance ]; then
  CONFORMANCE_TOOLS="$cache/conformance-$(cat test/conformance/{go.sum,*.go} | sha256sum | cut -c1-16)"
  export CONFORMANCE_TOOLS
  (
    flock 9
    [ -d "$CONFORMANCE_TOOLS" ] || build_suite "$CONFORMANCE_TOOLS"
  ) 9>"$cache/lock"
  # Each mode needs a network namespace of its own. They mostly wait, so they run side by side.
  if [[ "$*" != *--mode* ]]; then
    bash test/cluster/run.sh --conformance --mode namespaced "${@:2}" &
    first=$!
    status=0
    bash test/cluster/run.sh --conformance --mode dedicated "${@:2}" || status=1
    wait "$first" || status=1
    exit "$status"
  fi
  # In a process namespace, so that no pod outlives a run that is killed.
  set -- --exec unshare --pid --mount-proc --kill-child node --import tsx test/conformance/run.ts "${@:2}"
fi

# envtest's folders have no helm, so PATH is searched after them.
export PATH="$KUBEBUILDER_ASSETS:$PATH"
unset HTTP_PROXY HTTPS_PROXY ALL_PROXY http_proxy https_proxy all_proxy KUBECONFIG KUBERNETES_SERVICE_HOST

if [ "${1:-}" = --exec ]; then shift; else set -- vitest run --project cluster "$@"; fi
user=()
[ "$(id -u)" = 0 ] || user=(--user --map-root-user)
# The API server refuses loopback endpoints, so every address of 10.244.0.0/24 is made local, to stand for a pod.
exec unshare --net "${user[@]}" bash -ec 'ip link set lo up; ip address add 10.244.0.1/24 dev lo; exec "$@"' - "$@"
