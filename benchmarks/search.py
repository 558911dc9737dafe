"""Find each peer's best setting for each labelled set, with the labels, and keep it in rivals/best.json.

    python -m benchmarks.search

It goes on with the pairs and the parameters that the file lacks. One parameter is varied at a time, and the
first again at the end. A run counts only if it ends within half a minute, or keeps up the paper's 1,000
points a second.
"""

import functools
import json
import subprocess
from concurrent.futures import ThreadPoolExecutor, as_completed
from os import cpu_count

from benchmarks.labelled import Stream, groups
from benchmarks.peers import BEST_SETTINGS, PEERS, Peer, Setting, run_peer
from benchmarks.timing import DATA, EMBEDDED

_FAILED = -1.0
_WORSE = 0.05  # a walk along a parameter's values ends this far under the best ARI
_LEAST_PATIENCE = 30
# These are stationary or periodic, so their start tells as much as the whole.
_REPEATING, _START = ("shuttle", "souza_4cr", "souza_gears_2c_2d"), 20_000


def best_setting(peer: Peer, stream: Stream, found: Setting) -> Setting:
    if stream.name in _REPEATING:
        stream = stream._replace(points=stream.points[:_START])

    @functools.cache
    def score(**setting: float) -> float:
        try:
            run = run_peer(peer, stream, setting, max(_LEAST_PATIENCE, len(stream.points) / 1_000))
        except subprocess.SubprocessError:
            return _FAILED
        return stream.ari(run.labels)

    best = {name: values[0] for name, values in peer.values.items()} | found
    first, start = next(iter(peer.values)), best
    for name in [*(name for name in peer.values if name not in found), first]:
        if found and name == first and best == start:
            break
        values = sorted(peer.values[name])
        place = values.index(best[name])
        for walk in (values[place + 1 :], values[:place][::-1]):
            for tried in (best | {name: value} for value in walk):
                if score(**tried) > score(**best):
                    best = tried
                elif score(**tried) < score(**best) - _WORSE:
                    break
    if score(**best) == _FAILED:
        raise RuntimeError(f"{peer.method} fails on {stream.name} with every setting tried")
    return best


def main() -> None:
    known = json.loads(BEST_SETTINGS.read_text()) if BEST_SETTINGS.exists() else {}
    for peer in PEERS.values():
        peer.command()  # installs it
    with ThreadPoolExecutor(cpu_count()) as pool:
        searches = {
            pool.submit(best_setting, peer, stream, found): key
            for group, streams in groups(DATA, EMBEDDED).items()
            for stream in streams
            for name, peer in PEERS.items()
            if peer.runs_on(group)
            and len(found := known.get(key := f"{name} on {stream.name}", {})) < len(peer.values)
        }
        for search in as_completed(searches):
            known[searches[search]] = search.result()
            print(searches[search], search.result(), flush=True)
            lines = (f" {json.dumps(key)}: {json.dumps(known[key])}" for key in sorted(known))
            BEST_SETTINGS.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
