#!/usr/bin/env bash
# Install this checkout, or its wheel $2, in the virtual environment $1, and compile its code.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
python=$1/bin/python

"$python" -m pip install --quiet --constraint "$checkout/constraints.txt" "${2:-$checkout}"
"$python" "$checkout/docker/warm.py"
