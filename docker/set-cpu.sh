#!/usr/bin/env bash
# Make Numba in the virtual environment $1 compile for the processor $2.
#
# Compiled code serves only the processor that it was made for. So the default is one that every server of the
# last decade includes, rather than the build machine's.
set -euo pipefail
case $(uname -m) in
    x86_64) cpu=${2:-x86-64-v3} ;;
    *) cpu=${2:-generic} ;;
esac

# Python runs a .pth file as it starts. A Dockerfile's ENV cannot follow the architecture under every builder.
packages=$("$1/bin/python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
cat >"$packages/numba-cpu.pth" <<END
import os; os.environ.setdefault("NUMBA_CPU_NAME", "$cpu"); os.environ.setdefault("NUMBA_CPU_FEATURES", "")
END
