package edmstream;

import java.util.HashMap;
import java.util.Map;
import org.apache.flink.metrics.Counter;
import org.apache.flink.metrics.MetricGroup;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Says where a partition goes on when Kafka no longer has the next offset. Each gap is counted and logged. */
class KafkaGaps {
    private static final Logger LOG = LoggerFactory.getLogger(KafkaGaps.class);
    private static final long STALE_METADATA_MILLIS = 30000;

    private final Counter gaps;
    private final Counter lostOffsets;
    private final Map lastSightings = new HashMap();
    private final Map replacedAt = new HashMap();

    KafkaGaps(MetricGroup metrics) {
        gaps = metrics.counter("gaps");
        lostOffsets = metrics.counter("lost_offsets");
    }

    /** The split after a sighting of its partition. */
    KafkaSplit follow(KafkaSplit split, KafkaProbe.Sighting now) {
        Long replaced = split.belongsTo(now.topicId) ? null : (Long) replacedAt.get(now.topicId);
        if (replaced != null && Repeating.millis() - replaced.longValue() < STALE_METADATA_MILLIS) {
            return split; // from a broker that has not heard of the change yet
        }
        KafkaProbe.Sighting last = (KafkaProbe.Sighting) lastSightings.put(split.partition, now);
        boolean isMissing = now == KafkaProbe.MISSING;
        if (!isMissing && split.belongsTo(now.topicId)) {
            return new KafkaSplit(split.partition, now.topicId, split.offset, false);
        }
        if (!split.deleted) {
            reportDeletion(split, last);
        }
        if (isMissing) {
            return new KafkaSplit(split.partition, split.topicId, split.offset, true);
        }
        replacedAt.put(split.topicId, Long.valueOf(Repeating.millis()));
        LOG.warn("{} has been made again, and is read from its beginning", split.partition);
        return new KafkaSplit(split.partition, now.topicId, KafkaSplit.EARLIEST, false);
    }

    /** The split after Kafka has called its offset out of range. */
    KafkaSplit intoRange(KafkaSplit split, KafkaProbe.Sighting now) {
        if (split.offset < now.first) {
            count(now.first - split.offset);
            LOG.warn(split.partition + " lost offsets " + split.offset + " to " + (now.first - 1)
                    + " before they were read, to retention or a deletion of records");
            return split.at(now.first);
        }
        return split.offset > now.end ? truncated(split, now.first) : split;
    }

    /** The split after its partition has lost records that were read, as in an unclean election. */
    KafkaSplit truncated(KafkaSplit split, long next) {
        count(0L);
        LOG.warn(split.partition + " no longer reaches offset " + split.offset + ", and is read again from " + next);
        return split.at(next);
    }

    private void reportDeletion(KafkaSplit split, KafkaProbe.Sighting last) {
        if (last == null) {
            count(0L);
            LOG.warn("{} has been deleted or forbidden; whatever it held from offset {} on is unread",
                    split.partition, Long.valueOf(Math.max(split.offset, 0L)));
            return;
        }
        long unread = Math.max(last.lagOf(split), 0L);
        count(unread);
        LOG.warn("{} has been deleted or forbidden, with {} offsets unread when last seen",
                split.partition, Long.valueOf(unread));
    }

    private void count(long offsets) {
        gaps.inc();
        lostOffsets.inc(offsets);
    }
}
