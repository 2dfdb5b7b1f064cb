#!/bin/bash
# Takes this checkout to a kind cluster that serves a demo route. Run it again after a change.
set -euo pipefail
cd "$(dirname "$0")/.."

cluster=portico
context=kind-$cluster
image=portico-ingress:kind

for program in docker kind kubectl helm curl; do
  command -v "$program" >/dev/null || { echo "$program is needed, and is not on PATH" >&2; exit 1; }
done

docker build --tag "$image" .
grep -qx "$cluster" <<<"$(kind get clusters)" || kind create cluster --name "$cluster" --config examples/kind/cluster.yaml
kind load docker-image "$image" --name "$cluster"

# The tag stays the same, so the image's id is what replaces the pods.
helm upgrade --install portico charts/portico --kube-context "$context" --namespace portico --create-namespace \
  --values examples/kind/values.yaml --set image.tag=kind \
  --set-string "podAnnotations.image-id=$(docker image inspect --format '{{.Id}}' "$image")" --wait
kubectl --context "$context" apply --filename examples/kind/demo.yaml

curl --fail --silent --show-error --retry 60 --retry-delay 1 --retry-all-errors \
  --header 'Host: demo.localhost' http://127.0.0.1:8080/

cat <<END

Portico serves http://demo.localhost:8080/ and https://demo.localhost:8443/.

  Open the dashboard:  kubectl --context $context --namespace portico port-forward deployment/portico 9090
  Remove it all:       kind delete cluster --name $cluster
END
