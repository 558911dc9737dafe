# The settings of the Compose stack's job and producer.
kafka:
  servers: [kafka:9092]
  topics: [points]
outputs:
  assignments: kafka:assignments
  events: kafka:events
  snapshots: kafka:snapshots
  rejected: kafka:rejected
  alerts: kafka:alerts
warm_up_timeout: 10s
