#!/bin/bash
# Runs the tests against real programs, which they start by themselves on loopback. Arguments go to vitest.
set -euo pipefail
cd "$(dirname "$0")/../.."

# Debian has no OPA, so it is built once, outside the checkout.
tools="${XDG_CACHE_HOME:-$HOME/.cache}/portico/opa-$(sha256sum test/services/tools/go.sum | cut -c1-16)"
if ! command -v opa >/dev/null && [ ! -d "$tools" ]; then
  echo "Building OPA into $tools. The first time takes a few minutes." >&2
  go -C test/services/tools build -o "$tools.partial/" tool
  mv "$tools.partial" "$tools"
fi

PATH="$PWD/node_modules/.bin:$PATH:$tools:/usr/sbin:/sbin" exec vitest run --project services "$@"
