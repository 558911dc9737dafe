package edmstream;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Base64;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.apache.flink.connector.kafka.source.enumerator.KafkaSourceEnumState;
import org.apache.flink.connector.kafka.source.enumerator.KafkaSourceEnumStateSerializer;
import org.apache.flink.connector.kafka.source.split.KafkaPartitionSplit;
import org.apache.flink.core.io.SimpleVersionedSerializer;

/** The enumerator's state. */
class KafkaKnownTopics {
    private static final String NO_TOPIC = "(?!)";

    /** By topic, the number of partitions that have a split. */
    final Map partitions = new HashMap();
    /** The splits that no reader has yet. */
    final List waiting = new ArrayList();
    /** The subscription for which kafka.start has been applied; null before the job's first discovery. */
    Pattern started;

    int partitionsOf(String topic) {
        Integer count = (Integer) partitions.get(topic);
        return count == null ? 0 : count.intValue();
    }

    /** Whether a topic begins at kafka.start. Any other that turns up is new, and is read whole. */
    boolean isNewlySubscribed(String topic) {
        return partitionsOf(topic) == 0 && (started == null || !started.matcher(topic).matches());
    }

    void add(KafkaSplit split, boolean isWaiting) {
        String topic = split.partition.topic();
        partitions.put(topic, Integer.valueOf(Math.max(partitionsOf(topic), split.partition.partition() + 1)));
        if (isWaiting) {
            waiting.add(split);
        }
    }

    KafkaKnownTopics copy() {
        KafkaKnownTopics copy = new KafkaKnownTopics();
        copy.partitions.putAll(partitions);
        copy.waiting.addAll(waiting);
        copy.started = started;
        return copy;
    }

    static class Serializer implements SimpleVersionedSerializer {
        private final KafkaSplit.Serializer splits = new KafkaSplit.Serializer();
        private final KafkaSubscription subscription;

        Serializer(KafkaSubscription subscription) {
            this.subscription = subscription;
        }

        public int getVersion() {
            return splits.getVersion();
        }

        public byte[] serialize(Object value) throws IOException {
            KafkaKnownTopics known = (KafkaKnownTopics) value;
            List waiting = new ArrayList();
            for (Object split : known.waiting) {
                waiting.add(Base64.getEncoder().encodeToString(splits.serialize(split)));
            }
            Map fields = new HashMap();
            fields.put("partitions", known.partitions);
            fields.put("waiting", waiting);
            fields.put("started", known.started == null ? null : known.started.pattern());
            return Frames.JSON.writeValueAsBytes(fields);
        }

        public Object deserialize(int version, byte[] bytes) throws IOException {
            KafkaSplit.Serializer.requireKnown(version);
            if (version < getVersion()) {
                return fromConnector(new KafkaSourceEnumStateSerializer().deserialize(version, bytes));
            }
            Map fields = (Map) Frames.JSON.readValue(bytes, Map.class);
            KafkaKnownTopics known = new KafkaKnownTopics();
            known.partitions.putAll((Map) fields.get("partitions"));
            for (Object split : (List) fields.get("waiting")) {
                known.waiting.add(splits.deserialize(version, Base64.getDecoder().decode((String) split)));
            }
            known.started = fields.get("started") == null ? null : Pattern.compile((String) fields.get("started"));
            return known;
        }

        private KafkaKnownTopics fromConnector(KafkaSourceEnumState state) {
            KafkaKnownTopics known = new KafkaKnownTopics();
            for (Object split : state.assignedSplits()) {
                known.add(KafkaSplit.fromConnector((KafkaPartitionSplit) split), false);
            }
            for (Object split : state.unassignedSplits()) {
                known.add(KafkaSplit.fromConnector((KafkaPartitionSplit) split), true);
            }
            if (state.initialDiscoveryFinished()) {
                // The old subscription is unknown. To take a pattern as unchanged skips no record.
                known.started = subscription.names.isEmpty() ? subscription.pattern : Pattern.compile(NO_TOPIC);
            }
            return known;
        }
    }
}
