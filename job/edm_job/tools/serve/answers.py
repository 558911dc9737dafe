"""What the JSON routes say of one tenant."""

from typing import Any

import orjson

from edm_job.tools.follow.history import History


def present_clusters(history: History) -> dict[str, Any]:
    """Each is described by the latest record that names it."""
    snapshot = orjson.loads(history.frames[-1].head if history.frames else b'{"seq": 0, "clusters": []}')
    described = {each["id"]: each | {"time": snapshot["time"]} for each in snapshot["clusters"]}
    for entry in history.events():
        if entry.seq > snapshot["seq"]:
            described |= {
                each["id"]: each | {"time": entry.time}
                for each in orjson.loads(entry.line).get("clusters", ())
            }
    return _as_of(history) | {
        "clusters": [_without_nulls(described.get(id, {"id": id})) for id in sorted(history.live)],
        "warnings": snapshot.get("warnings", []),
        "steered": snapshot.get("steered") or {},
    }


def fate(history: History, id: int) -> dict[str, Any] | None:
    """None if no such cluster is known. A merge is followed to the cluster that survived it, and so on."""
    if not 1 <= id <= history.highest_id:
        return None
    events, heir, status = [], id, None
    for entry in history.changes:
        is_ending = heir in entry.before and heir not in entry.after
        if id in entry.before + entry.after or is_ending:
            events.append(entry.without_clusters())
        if is_ending:
            status = status or ("merged" if entry.after else "disappeared")
            heir = entry.after[0] if entry.after else heir
    holder = heir if heir in history.live else None
    unseen = "ended" if history.is_complete else "unknown"
    status = status or ("live" if id in history.live else unseen)
    return _as_of(history) | {"id": id, "status": status, "now": holder, "events": events}


def _as_of(history: History) -> dict[str, Any]:
    return {"tenant": history.name, "seq": history.seq, "time": history.time, "complete": history.is_complete}


def _without_nulls(cluster: dict[str, Any]) -> dict[str, Any]:
    """As it would be in JSON, if it came as Avro."""
    return {name: value for name, value in cluster.items() if value is not None}
