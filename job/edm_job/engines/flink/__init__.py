"""The Flink job: source, parse and pack, key by tenant, process function, side outputs, sinks."""
