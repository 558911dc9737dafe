package edmstream;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.concurrent.TimeoutException;
import java.util.function.BiConsumer;
import org.apache.flink.api.connector.source.SourceEvent;
import org.apache.flink.api.connector.source.SplitEnumerator;
import org.apache.flink.api.connector.source.SplitEnumeratorContext;
import org.apache.flink.api.connector.source.SplitsAssignment;
import org.apache.flink.connector.kafka.source.enumerator.KafkaSourceEnumerator;
import org.apache.flink.connector.kafka.source.enumerator.initializer.OffsetsInitializer;
import org.apache.flink.kafka.shaded.org.apache.kafka.common.TopicPartition;
import org.apache.flink.util.FlinkRuntimeException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Discovers partitions, and gives each to a reader for good. What becomes of it later is the reader's matter. */
class KafkaEnumerator implements SplitEnumerator, Callable, BiConsumer {
    private static final Logger LOG = LoggerFactory.getLogger(KafkaEnumerator.class);

    private final SplitEnumeratorContext context;
    private final KafkaSubscription subscription;
    private final OffsetsInitializer start;
    private final Properties properties;
    private final KafkaKnownTopics known;
    private KafkaBrokers brokers;
    /** The state at the start, for the discovery's thread; null once a discovery has succeeded. */
    private volatile KafkaKnownTopics restored;
    private boolean isAsking;
    private boolean hasNews;
    private final long startedAt = Repeating.millis();

    KafkaEnumerator(
            SplitEnumeratorContext context,
            KafkaSubscription subscription,
            OffsetsInitializer start,
            Properties properties,
            KafkaKnownTopics known) {
        this.context = context;
        this.subscription = subscription;
        this.start = start;
        this.properties = properties;
        this.known = known;
        restored = known.copy();
    }

    public void start() {
        brokers = new KafkaBrokers(properties);
        long interval = Long.parseLong(properties.getProperty("partition.discovery.interval.ms"));
        if (interval > 0) {
            context.callAsync(this, this, interval, interval);
        }
        discover();
    }

    public void close() {
        if (brokers != null) {
            brokers.close();
        }
    }

    public Object snapshotState(long checkpoint) {
        return known.copy();
    }

    /** A reader has seen a partition that has not been announced. */
    public void handleSplitRequest(int reader, String host) {
        discover();
    }

    public void addSplitsBack(List splits, int reader) {
        known.waiting.addAll(splits);
    }

    public void addReader(int reader) {
        hasNews = true;
        assign();
    }

    private void discover() {
        if (!isAsking) {
            isAsking = true;
            context.callAsync(this, this);
        }
    }

    /** A discovery, on a thread of its own: the topics, and where kafka.start is in the newly subscribed. */
    public Object call() throws InterruptedException, TimeoutException {
        Map topics = brokers.find(subscription);
        KafkaKnownTopics before = restored;
        List starting = new ArrayList();
        for (Object each : topics.keySet()) {
            String name = (String) each;
            int count = before != null && before.isNewlySubscribed(name) ? topic(topics, name).partitions : 0;
            for (int number = 0; number < count; number++) {
                starting.add(new TopicPartition(name, number));
            }
        }
        if (starting.isEmpty()) {
            return new Map[] {topics, new HashMap()};
        }
        OffsetsInitializer.PartitionOffsetsRetriever offsets =
                new KafkaSourceEnumerator.PartitionOffsetsRetrieverImpl(brokers.admin, properties.getProperty("group.id"));
        return new Map[] {topics, start.getPartitionOffsets(starting, offsets)};
    }

    /** A discovery's outcome, on the coordinator's thread. */
    public void accept(Object outcome, Object error) {
        isAsking = false;
        // A new job that never reaches Kafka likely has the wrong servers.
        boolean mayWait = known.started != null || Repeating.millis() - startedAt < KafkaBrokers.patience(properties);
        if (error instanceof TimeoutException && mayWait) {
            LOG.warn("No new partitions can be found while Kafka does not answer");
            if (restored != null) {
                discover();
            }
            return;
        }
        if (error != null) {
            throw new FlinkRuntimeException("Kafka's topics cannot be listed", (Throwable) error);
        }
        Map topics = ((Map[]) outcome)[0];
        Map starts = ((Map[]) outcome)[1];
        if (restored != null) {
            checkNames(topics.keySet());
        }
        for (Object each : topics.keySet()) {
            String name = (String) each;
            KafkaBrokers.Topic topic = topic(topics, name);
            boolean isNewlySubscribed = known.isNewlySubscribed(name);
            for (int number = known.partitionsOf(name); number < topic.partitions; number++) {
                TopicPartition partition = new TopicPartition(name, number);
                long offset = isNewlySubscribed ? ((Long) starts.get(partition)).longValue() : KafkaSplit.EARLIEST;
                known.add(new KafkaSplit(partition, topic.id, offset, false), true);
            }
        }
        known.started = subscription.pattern;
        restored = null;
        assign();
    }

    /** A name that a new job cannot find is likely misspelt. Later, a topic may come and go. */
    private void checkNames(Set found) {
        Set missing = new HashSet(subscription.names);
        missing.removeAll(found);
        if (!missing.isEmpty() && known.started == null) {
            throw new FlinkRuntimeException("Kafka has no topic " + String.join(", ", missing) + " that this user may see");
        }
        for (Object name : missing) {
            LOG.warn("Kafka has no topic {}; it is read once it is there", name);
        }
    }

    private void assign() {
        int readers = context.currentParallelism();
        // Readers start together, so that none goes ahead of a partition that has no reader yet.
        if (context.registeredReaders().size() < readers || restored != null) {
            return;
        }
        if (known.waiting.isEmpty() && !hasNews) { // an event that meets an ending task fails the job
            return;
        }
        hasNews = false;
        for (Object each : known.waiting) {
            KafkaSplit split = (KafkaSplit) each;
            int first = Math.floorMod(split.partition.topic().hashCode(), readers);
            context.assignSplits(new SplitsAssignment(split, (first + split.partition.partition()) % readers));
        }
        known.waiting.clear();
        for (int reader = 0; reader < readers; reader++) {
            context.sendEventToSourceReader(reader, new Announcement(known.partitions));
        }
    }

    private static KafkaBrokers.Topic topic(Map topics, String name) {
        return (KafkaBrokers.Topic) topics.get(name);
    }

    /** By topic, how many of its partitions have a reader. */
    static class Announcement implements SourceEvent {
        final HashMap partitions;

        Announcement(Map partitions) {
            this.partitions = new HashMap(partitions);
        }
    }
}
