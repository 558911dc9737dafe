package edmstream;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicReference;
import org.apache.flink.api.connector.source.SourceReaderContext;
import org.apache.flink.connector.base.source.reader.RecordsBySplits;
import org.apache.flink.connector.base.source.reader.RecordsWithSplitIds;
import org.apache.flink.connector.base.source.reader.splitreader.SplitReader;
import org.apache.flink.connector.base.source.reader.splitreader.SplitsChange;
import org.apache.flink.kafka.shaded.org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.flink.kafka.shaded.org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.flink.kafka.shaded.org.apache.kafka.clients.consumer.LogTruncationException;
import org.apache.flink.kafka.shaded.org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.flink.kafka.shaded.org.apache.kafka.clients.consumer.OffsetOutOfRangeException;
import org.apache.flink.kafka.shaded.org.apache.kafka.common.errors.RetriableException;
import org.apache.flink.kafka.shaded.org.apache.kafka.common.errors.WakeupException;

/**
 * Polls those of a reader's partitions that exist, on Flink's fetcher thread. For each partition, a fetch holds its
 * records and then the KafkaSplit that they lead to.
 */
class KafkaFetcher implements SplitReader {
    private static final Duration POLL = Duration.ofMillis(100);

    private final KafkaConsumer consumer;
    private final KafkaBrokers brokers;
    private final KafkaProbe probe;
    private final KafkaGaps gaps;
    private final KafkaProgress progress;
    private final SourceReaderContext context;

    private final Map splits = new HashMap();
    private final Set paused = new HashSet();
    private final AtomicReference toCommit = new AtomicReference();
    private final Heartbeat heartbeat = new Heartbeat();
    private volatile Map announced;
    private Map sightings = Collections.emptyMap();
    private Map fetched = new HashMap();

    KafkaFetcher(KafkaConsumer consumer, KafkaBrokers brokers, KafkaProbe probe, KafkaGaps gaps,
            KafkaProgress progress, SourceReaderContext context) {
        this.consumer = consumer;
        this.brokers = brokers;
        this.probe = probe;
        this.progress = progress;
        this.context = context;
        this.gaps = gaps;
    }

    /** From the task's thread. */
    void announce(Map partitions) {
        announced = partitions;
    }

    /** From the task's thread. */
    void commit(List checkpointed) {
        toCommit.set(checkpointed);
    }

    public void handleSplitsChanges(SplitsChange change) {
        for (Object each : change.splits()) {
            splits.put(((KafkaSplit) each).partition, each);
        }
    }

    public void pauseOrResumeSplits(Collection pause, Collection resume) {
        for (Object split : pause) {
            paused.add(((KafkaSplit) split).partition);
        }
        for (Object split : resume) {
            paused.remove(((KafkaSplit) split).partition);
        }
        applyPauses();
    }

    public void wakeUp() {
        consumer.wakeup();
    }

    public void close() {
        commitOffsets();
        consumer.close(Duration.ofSeconds(1));
    }

    public RecordsWithSplitIds fetch() throws IOException {
        try {
            if (!poll()) {
                Thread.sleep(POLL.toMillis());
            }
        } catch (InterruptedException e) {
            throw new IOException("The Kafka reader was interrupted", e);
        } catch (RuntimeException e) {
            KafkaRefusals.checkLibraries(e);
            throw e;
        } catch (LinkageError e) {
            KafkaRefusals.checkLibraries(e);
            throw e;
        }
        progress.countBytes();
        RecordsWithSplitIds records = new RecordsBySplits(fetched, Collections.emptySet());
        fetched = new HashMap();
        return records;
    }

    /** False if it should wait before it tries again. */
    private boolean poll() throws InterruptedException {
        try {
            followProbe();
            commitOffsets();
            return announced != null && !consumer.assignment().isEmpty() && take(consumer.poll(POLL));
        } catch (OffsetOutOfRangeException e) {
            return mendOffsets(e);
        } catch (RetriableException e) {
            return false;
        } catch (WakeupException e) {
            return true;
        }
    }

    private void followProbe() {
        Map latest = probe.sightings();
        if (latest == sightings) {
            return;
        }
        Set assigned = new HashSet(consumer.assignment());
        for (Object partition : latest.keySet()) {
            if (splits.containsKey(partition)) {
                follow(split(partition), (KafkaProbe.Sighting) latest.get(partition), assigned);
            }
        }
        sightings = latest;
    }

    private void follow(KafkaSplit before, KafkaProbe.Sighting now, Set assigned) {
        KafkaSplit split = gaps.follow(before, now);
        move(split);
        if (announced != null && !split.deleted) {
            checkAnnounced(split, now.topicSize); // a quiet topic may grow too
        }
        if (split.deleted) {
            if (assigned.remove(split.partition)) {
                consumer.assign(assigned);
            }
        } else if (split.offset < 0 || !assigned.contains(split.partition)) {
            split = split.at(firstOffset(split, now));
            move(split);
            assigned.add(split.partition);
            consumer.assign(assigned);
            seek(split);
            applyPauses();
        }
    }

    private long firstOffset(KafkaSplit split, KafkaProbe.Sighting now) {
        if (split.offset == KafkaSplit.COMMITTED) {
            Set partition = Collections.singleton(split.partition);
            Duration patience = Duration.ofMillis((long) KafkaBrokers.OUTAGE_MILLIS);
            Object committed = consumer.committed(partition, patience).get(split.partition);
            return committed == null ? now.first : ((OffsetAndMetadata) committed).offset();
        }
        return split.offset < 0 ? now.first : split.offset;
    }

    /** Hand on a poll's records, or go back to before them if they may not be handed on yet. */
    private boolean take(ConsumerRecords records) throws InterruptedException {
        Map next = records.nextOffsets();
        if (next.isEmpty()) {
            return true;
        }
        Map topics;
        try {
            topics = brokers.describe(KafkaProbe.topicsOf(next.keySet()));
        } catch (TimeoutException e) {
            topics = Collections.emptyMap();
        }
        boolean tookAny = false;
        for (Object partition : next.keySet()) {
            KafkaSplit split = split(partition);
            if (isCurrent(split, (KafkaBrokers.Topic) topics.get(split.partition.topic()))) {
                elementsOf(split).addAll(records.records(split.partition));
                move(split.at(((OffsetAndMetadata) next.get(partition)).offset()));
                tookAny = true;
            } else {
                seek(split);
            }
        }
        return tookAny;
    }

    /**
     * Whether the topic is, after a poll, as this reader knows it. A consumer goes on at its old offset in a topic
     * that was made again. And records that are newer than a partition with no reader would make its records late.
     */
    private boolean isCurrent(KafkaSplit split, KafkaBrokers.Topic topic) {
        return topic != null && split.belongsTo(topic.id) && checkAnnounced(split, topic.partitions);
    }

    private boolean checkAnnounced(KafkaSplit split, int partitions) {
        Integer count = (Integer) announced.get(split.partition.topic());
        boolean isAnnounced = count != null && partitions <= count.intValue();
        if (!isAnnounced) {
            context.sendSplitRequest();
        }
        return isAnnounced;
    }

    private boolean mendOffsets(OffsetOutOfRangeException error) throws InterruptedException {
        Map fresh;
        try {
            fresh = probe.look(error.partitions());
        } catch (TimeoutException e) {
            fresh = Collections.emptyMap();
        }
        Map divergent = Collections.emptyMap();
        if (error instanceof LogTruncationException) {
            divergent = ((LogTruncationException) error).divergentOffsets();
        }
        for (Object partition : error.partitions()) {
            KafkaSplit split = split(partition);
            KafkaProbe.Sighting now = (KafkaProbe.Sighting) fresh.get(partition);
            if (now != null && now != KafkaProbe.MISSING && split.belongsTo(now.topicId)) {
                OffsetAndMetadata fork = (OffsetAndMetadata) divergent.get(partition);
                move(fork == null ? gaps.intoRange(split, now) : gaps.truncated(split, fork.offset()));
            }
            seek(split(partition));
        }
        return false;
    }

    private void seek(KafkaSplit split) {
        consumer.seek(split.partition, split.offset);
    }

    private void applyPauses() {
        Set stopped = new HashSet(consumer.assignment());
        consumer.resume(stopped);
        stopped.retainAll(paused);
        consumer.pause(stopped);
    }

    /** For lag monitors, kafka.start and the heartbeat only: the job itself goes on from its checkpoints. */
    private void commitOffsets() {
        List checkpointed = (List) toCommit.getAndSet(null);
        if (checkpointed == null) {
            return;
        }
        Map offsets = new HashMap();
        String metadata = heartbeat.next();
        for (Object each : checkpointed) {
            KafkaSplit split = (KafkaSplit) each;
            boolean isRead = consumer.assignment().contains(split.partition);
            if (isRead && split.offset >= 0 && split.topicId.equals(split(split.partition).topicId)) {
                offsets.put(split.partition, new OffsetAndMetadata(split.offset, metadata));
            }
        }
        if (!offsets.isEmpty()) {
            consumer.commitAsync(offsets, progress);
        }
    }

    private void move(KafkaSplit split) {
        splits.put(split.partition, split);
        elementsOf(split).add(split);
    }

    private List elementsOf(KafkaSplit split) {
        if (!fetched.containsKey(split.splitId())) {
            fetched.put(split.splitId(), new ArrayList());
        }
        return (List) fetched.get(split.splitId());
    }

    private KafkaSplit split(Object partition) {
        return (KafkaSplit) splits.get(partition);
    }
}
