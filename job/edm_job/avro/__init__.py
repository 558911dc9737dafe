"""Avro in Confluent's wire format: a zero byte, a schema's id in a registry, and the record."""
