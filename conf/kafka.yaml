# Kafka in and out. docs/deploying.md explains it, and docs/settings.md lists every setting.
#   on this machine:     edmstream run --config conf/kafka.yaml
#   on a Flink cluster:  edmstream submit --config conf/kafka.yaml

kafka:
  servers: [localhost:9092]
  topics: [points]          # or topic_pattern: points-.*
  start: earliest           # or latest, committed, or a time such as 2025-01-31T12:00:00Z
  group: edmstream          # each job needs its own: it also names the job's transactions
  delivery: exactly-once    # at-least-once does not wait for checkpoints
  # properties:             # for every Kafka client. A secret is only named here, and read where Flink runs
  #   security.protocol: SASL_SSL
  #   sasl.mechanism: SCRAM-SHA-512
  #   sasl.jaas.config: >-
  #     org.apache.kafka.common.security.scram.ScramLoginModule required
  #     username="edmstream" password="${env:KAFKA_PASSWORD}";

outputs:                    # each is kafka:TOPIC, files (under `out`) or off
  assignments: kafka:edmstream-assignments
  events: kafka:edmstream-events
  snapshots: kafka:edmstream-snapshots
  rejected: kafka:edmstream-rejected
  alerts: kafka:edmstream-alerts

# control: kafka:edmstream-control   # lets `edmstream control` and `edmstream serve` steer tenants
# registry:                 # for Avro
#   url: http://localhost:8081

# Messages look like {"tenant": "a", "timestamp": 1767225600000, "id": 7, "features": [0.5, 1.2]}.
# Other layouts need tenant, time, id, and features or text.

half_life: 10min            # a point weighs half as much after this long; learned if left out
warm_up_timeout: 1min       # the longest that a new tenant's first points wait for their clusters

live:
  out_of_orderness: 2s      # every point waits this long for older ones
  allowed_lateness: 1h      # later than that, it is learned and flagged; later than this, rejected

parallelism: 1

# flink:                    # Flink's own options
#   rest.address: jobmanager.example.com
#   execution.checkpointing.dir: s3://bucket/edmstream/checkpoints
#   state.backend.type: rocksdb
