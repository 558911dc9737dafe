"""The Flink job: source, parse and pack, key by tenant, process function, side outputs, sinks.

Each crossing between the JVM and Python is costly, so a live job's records cross in bulk:

1. jvm/Frames.java gathers messages into frames, which sources/live.py parses and packs into tenants' chunks.
2. Only Python knows a record's time. So an update follows a frame's chunks, and jvm/Watermarks.java turns it
   into a watermark and into pauses of partitions.
3. Behind the shuffle, jvm/Visits.java holds each chunk until it is due and its tenant has its turn, and
   merges those that have gathered. function.py hands them to the tenant.
4. Output leaves as blocks of lines, which the JVM writes to files or splits into Kafka messages.
"""
