#!/bin/bash
# Runs the tests against real programs, which they start by themselves on loopback. Arguments go to vitest.
set -euo pipefail
cd "$(dirname "$0")/../.."

# Debian lacks these programs, so each is built once, outside the checkout.
cache="${XDG_CACHE_HOME:-$HOME/.cache}/portico"
opa="$cache/opa-$(sha256sum test/services/tools/go.sum | cut -c1-16)"
kfake="$cache/kfake-$(cat test/services/kfake/{go.mod,go.sum,main.go} | sha256sum | cut -c1-16)"
h2spec="$cache/h2spec-$(sha256sum test/services/h2spec/go.sum | cut -c1-16)"

build() {
  local folder=$1 module=$2 package=$3
  [ ! -d "$folder" ] || return 0
  echo "Building $folder. The first time takes a few minutes." >&2
  go -C "test/services/$module" build -buildvcs=false -o "$folder.partial/" "$package"
  mv "$folder.partial" "$folder"
}

command -v opa >/dev/null || build "$opa" tools tool
build "$kfake" kfake .
build "$h2spec" h2spec tool

PATH="$PWD/node_modules/.bin:$PATH:$opa:$kfake:$h2spec:/usr/sbin:/sbin" exec vitest run --project services "$@"
