package edmstream;

import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeoutException;
import org.apache.flink.kafka.shaded.org.apache.kafka.common.TopicPartition;

/** Keeps asking whether a reader's partitions exist and where they end, which tells silence from an outage. */
class KafkaProbe extends Repeating {
    /** The sighting of a partition that Kafka says it does not have. */
    static final Sighting MISSING = new Sighting(KafkaSplit.NO_ID, 0, 0L, 0L, 0L);

    private static final long PAUSE_MILLIS = 500;

    private final KafkaBrokers brokers;
    private final Set partitions = ConcurrentHashMap.newKeySet();
    private volatile Map sightings = Collections.emptyMap();
    private volatile RuntimeException failure;
    private long askedAt = Repeating.millis();
    private long answered;
    private boolean outage;
    private List unreachable;

    KafkaProbe(KafkaBrokers brokers) {
        super("edmstream broker probe", PAUSE_MILLIS);
        this.brokers = brokers;
    }

    void watch(TopicPartition partition) {
        partitions.add(partition);
    }

    /** The latest Sighting of each partition that has had one. It is a new map after each answer. */
    Map sightings() {
        if (failure != null) {
            throw failure;
        }
        return sightings;
    }

    /** Put into a frame's header how Kafka has answered since the frame before. */
    synchronized void describe(Map header) {
        header.put("answered", Long.valueOf(answered));
        header.put("outage", Boolean.valueOf(outage));
        header.put("unreachable", unreachable);
        answered = 0;
        outage = false;
    }

    void step() throws InterruptedException {
        Set asked = new HashSet(partitions);
        try {
            Map found = look(asked);
            Map all = new HashMap(sightings);
            all.putAll(found);
            sightings = all;
            asked.removeAll(found.keySet());
            count(asked.isEmpty() ? null : asked);
        } catch (TimeoutException e) {
            count(asked);
        } catch (RuntimeException e) {
            failure = e;
        }
    }

    /** Fresh sightings, on any thread. Partitions whose leaders do not answer have none. */
    Map look(Set asked) throws InterruptedException, TimeoutException {
        Map topics = brokers.describe(topicsOf(asked));
        Map found = new HashMap();
        List existing = new ArrayList();
        for (Object each : asked) {
            TopicPartition partition = (TopicPartition) each;
            KafkaBrokers.Topic topic = (KafkaBrokers.Topic) topics.get(partition.topic());
            if (topic == null || partition.partition() >= topic.partitions) {
                found.put(partition, MISSING);
            } else {
                existing.add(partition);
            }
        }
        Map bounds = brokers.bounds(existing);
        for (Object partition : bounds.keySet()) {
            long[] offsets = (long[]) bounds.get(partition);
            KafkaBrokers.Topic topic = (KafkaBrokers.Topic) topics.get(((TopicPartition) partition).topic());
            found.put(partition, new Sighting(topic.id, topic.partitions, offsets[0], offsets[1], offsets[2]));
        }
        return found;
    }

    static Set topicsOf(Set partitions) {
        Set topics = new HashSet();
        for (Object partition : partitions) {
            topics.add(((TopicPartition) partition).topic());
        }
        return topics;
    }

    /** `silent` is null if all was answered. */
    synchronized void count(Set silent) {
        long now = millis();
        if (silent == null && now - askedAt < KafkaBrokers.OUTAGE_MILLIS) {
            answered += now - askedAt;
        } else {
            outage = true;
        }
        askedAt = now;
        unreachable = silent == null ? null : new ArrayList();
        for (Object partition : silent == null ? Collections.emptySet() : silent) {
            unreachable.add(partition.toString());
        }
    }

    static class Sighting {
        final String topicId;
        final int topicSize;
        final long first;
        /** Where the oldest open transaction begins, else the end. */
        final long stable;
        final long end;

        Sighting(String topicId, int topicSize, long first, long stable, long end) {
            this.topicId = topicId;
            this.topicSize = topicSize;
            this.first = first;
            this.stable = stable;
            this.end = end;
        }

        /** Records in an open transaction count: they are on their way. */
        long lagOf(KafkaSplit split) {
            return end - (split.belongsTo(topicId) ? Math.max(first, split.offset) : first);
        }

        boolean isAllUncommitted(KafkaSplit split) {
            return stable < end && lagOf(split) <= end - stable;
        }
    }
}
